#include <fmt/format.h>

#include "benchmarks/cases.hpp"
#include "cuda/engines.hpp"
#include "system/machine.hpp"

namespace ddnls::bench {
namespace {

constexpr std::int64_t chain_lengths[] = {16, 100, 1000, 10'000, 1'000'000};
constexpr std::int64_t batch_sizes[] = {1, 32, 1000};

/// Adds "group/scheme/N=.../R=.../engine" for each size that the engine can take in reasonable
/// time.
void add_sizes(const char* group, const Scheme& scheme, const std::string& engine, int threads) {
  const bool dense = engine == "dense" || engine == "cublas";
  if (dense && split_of(scheme) != Split::whole) return;
  const std::int64_t most_sites =
      engine == "reference" || engine == "dense" ? 1'000'000 : 32'000'000;
  for (const std::int64_t sites : chain_lengths) {
    for (const std::int64_t count : batch_sizes) {
      if (sites * count > most_sites || (dense && sites > 1000)) continue;
      add_case(fmt::format("{}/{}/N={}/R={}/{}", group, scheme.name(), sites, count, engine),
               Workload{scheme.name(), sites, count, engine, threads});
    }
  }
}

}  // namespace

void add_sweeps() {
  const gpu::Survey survey = gpu::survey();
  const bool has_gpu = !survey.devices.empty();
  benchmark::AddCustomContext(
      "gpu", has_gpu ? survey.devices[0].name : "none, so no GPU case runs: " + survey.problem);
  for (const Scheme& scheme : schemes()) {
    for (const char* engine : {"simd", "reference", "dense"}) add_sizes("sweep", scheme, engine, 1);
    if (!has_gpu) continue;
    const bool headline = scheme.name() == "AEO6BM" || scheme.name() == "ABC6SS" ||
                          scheme.name() == "ABA864" || scheme.name() == "LN4P";
    if (headline) add_sizes("gpu", scheme, "simd", usable_cores());
    for (const char* engine : {"fused", "elementwise", "cublas"}) {
      add_sizes(headline ? "gpu" : "sweep", scheme, engine, usable_cores());
    }
  }
}

void print_sweeps(const Timings& timings) {
  for (const auto& [name, ns] : timings) {
    if (name.starts_with("goal/")) continue;
    std::string line = fmt::format("{:<46}{:>10.4g} ns a site and step", name, ns);
    const auto cpu = timings.find(name.substr(0, name.rfind('/')) + "/simd");
    if (cpu != timings.end() && cpu->first != name)
      line += fmt::format(", {:.3g} times the speed of simd", cpu->second / ns);
    fmt::print(stderr, "{}\n", line);
  }
}

}  // namespace ddnls::bench
