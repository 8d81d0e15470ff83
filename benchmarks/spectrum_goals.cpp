// What each deviation after the first costs, beside a run without any.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "benchmarks/cases.hpp"
#include "cpu/vector_target.hpp"
#include "engine/spectrum.hpp"

namespace ddnls::bench {
namespace {

struct SpectrumCase {
  const char* scheme;
  std::vector<std::int64_t> shape;
  std::int64_t realizations;
  int deviations;

  [[nodiscard]] Workload with(int count) const {
    return {scheme, Lattice::box(shape, Boundary::fixed).sites, realizations, "simd", 1, count,
            shape};
  }
  [[nodiscard]] std::string label() const {
    return fmt::format("{}, {} of {}, K = {}", scheme, realizations, fmt::join(shape, "x"),
                       deviations);
  }
  [[nodiscard]] std::string name(std::string_view part) const {
    return fmt::format("goal/spectrum/{}: {}", label(), part);
  }
};

const std::vector<SpectrumCase>& spectrum_cases() {
  static const std::vector<SpectrumCase> all{{"AEO6BM", {1000}, 1, 8},  {"ABC6SS", {1000}, 1, 8},
                                             {"LN4P", {1000}, 1, 8},    {"ABA864", {1000}, 1, 8},
                                             {"AEO6BM", {64}, 1, 128},  {"AEO6BM", {32}, 8, 64},
                                             {"AEO6BM", {64, 64}, 1, 8}};
  return all;
}

/// The Gram-Schmidt process alone, spread over the steps from one to the next.
Work prepare_process(const Workload& workload) {
  return [ensemble = workload.ensemble(), period = spectrum::period(workload.program())]() mutable {
    constexpr std::int64_t repeats = 20;
    for (std::int64_t i = 0; i < repeats; ++i) {
      for (std::int64_t r = 0; r < ensemble.size(); ++r)
        cpu::chosen_target().orthogonalize(view_of(ensemble.state, r));
    }
    return static_cast<double>(repeats * period * std::ssize(ensemble.state.q));
  };
}

}  // namespace

void add_spectrum_goals() {
  for (const SpectrumCase& one : spectrum_cases()) {
    add_case(one.name("none"), one.with(0));
    add_case(one.name("one"), one.with(1));
    add_case(one.name("all"), one.with(one.deviations));
    add_case(one.name("Gram-Schmidt"),
             [&one] { return prepare_process(one.with(one.deviations)); });
  }
}

void print_spectrum_goals(const Timings& timings) {
  for (const SpectrumCase& one : spectrum_cases()) {
    const auto time = [&](std::string_view part) {
      const auto found = timings.find(one.name(part));
      return found == timings.end() ? NAN : found->second;
    };
    const double unit = time("none") * (one.deviations - 1);
    const double process = time("Gram-Schmidt") / unit;
    const double whole = (time("all") - time("one")) / unit;
    if (std::isnan(whole - process)) continue;
    fmt::print(stderr, "{:<62}{:>9.3g}   <= 0.8; Gram-Schmidt adds {:.2f}\n",
               one.label() + ": a further vector over none", whole - process, process);
  }
}

}  // namespace ddnls::bench
