// The goals of LN2P and of single precision.

#include <fmt/format.h>

#include "benchmarks/cases.hpp"

namespace ddnls::bench {
namespace {

/// Each is timed in both number types.
std::vector<std::pair<std::string, Workload>> twins() {
  std::vector<std::pair<std::string, Workload>> all;
  for (const std::int64_t sites : {400, 1000, 2000, 8000})
    all.emplace_back(fmt::format("LN2P on {} sites", sites), Workload{"LN2P", sites});
  for (const char* scheme : {"LN2P", "LN4P", "AEO6BM", "ABC6SS"})
    all.emplace_back(fmt::format("{} on the paper case", scheme), Workload{scheme});
  for (const char* scheme : {"LN2P", "AEO6BM"}) {
    all.emplace_back(fmt::format("{} with --lyapunov", scheme),
                     Workload{scheme, 1000, 1, "simd", 1, 1});
    all.emplace_back(fmt::format("{} on 128 x 128", scheme),
                     Workload{.scheme = scheme, .sites = 16384, .shape = {128, 128}});
  }
  return all;
}

Workload in_single(Workload workload) {
  workload.single = true;
  return workload;
}

}  // namespace

void add_precision_goals() {
  for (const auto& [name, workload] : twins()) {
    add_case("goal/" + name + ", double", workload);
    add_case("goal/" + name + ", single", in_single(workload));
  }
}

void print_precision_goals(const Timings& timings) {
  const auto row = std::bind_front(print_ratio, std::cref(timings));
  for (const auto& [name, workload] : twins()) {
    row(name + ": speed in single over double", name + ", double", name + ", single", 1, ">= 1.8");
    if (!name.ends_with("sites")) continue;
    row(name + ": share of the FMA rate in double", "FMA", name + ", double",
        operations_per_site(workload.program(), 0), ">= 0.7");
    // A vector holds twice as many floats.
    row(name + ": share of the FMA rate in single", "FMA", name + ", single",
        operations_per_site(in_single(workload).program(), 0) / 2, ">= 0.7");
  }
  row("ABC6SS in single: speed over the vectorized loop in floats", "vectorized loop in floats",
      "ABC6SS on the paper case, single", 1, "");
}

}  // namespace ddnls::bench
