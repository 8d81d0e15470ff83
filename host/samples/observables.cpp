#include "samples/observables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddnls {
namespace {

constexpr std::array<std::string_view, column::count> names{"energy",
                                                            "norm",
                                                            "energy_error",
                                                            "norm_error",
                                                            "scaled_energy_error",
                                                            "centre",
                                                            "m2",
                                                            "participation",
                                                            "compactness",
                                                            "edge_norm",
                                                            "lyapunov",
                                                            "deviation_centre",
                                                            "deviation_m2",
                                                            "deviation_participation"};

double log_length(const Moments& moments) {
  if (moments.deviation.norm == 0) return 0;
  return std::log(2 * moments.deviation.norm) / 2 +
         static_cast<double>(moments.exponent) * std::numbers::ln2;
}

/// No change is no error, even on a scale of zero.
double error(double value, double initial, double scale) {
  return value == initial ? 0 : std::abs(value - initial) / scale;
}

}  // namespace

std::span<const std::string_view> column_names(bool lyapunov) {
  return {names.data(), lyapunov ? column::count : column::lyapunov};
}

Baseline baseline_of(const Moments& initial) {
  return {initial.orbit.energy, initial.orbit.norm, log_length(initial)};
}

Observables observe(const Moments& moments, const Baseline& baseline, double time) {
  Observables values;
  values.fill(NAN);
  if (!moments.finite()) return values;

  const Totals& orbit = moments.orbit;
  values[column::energy] = orbit.energy;
  values[column::norm] = orbit.norm;
  values[column::energy_error] = error(orbit.energy, baseline.energy, std::abs(baseline.energy));
  values[column::norm_error] = error(orbit.norm, baseline.norm, baseline.norm);
  values[column::scaled_energy_error] =
      error(orbit.energy, baseline.energy, std::max(std::abs(baseline.energy), baseline.norm));
  values[column::centre] = orbit.position / orbit.norm;
  values[column::m2] = orbit.m2;
  values[column::participation] = 1 / orbit.squares;
  values[column::compactness] = 1 / (orbit.squares * orbit.squares * orbit.m2);
  values[column::edge_norm] = orbit.edge / orbit.norm;

  const Totals& deviation = moments.deviation;
  values[column::lyapunov] = time == 0 ? 0 : (log_length(moments) - baseline.log_length) / time;
  values[column::deviation_centre] = deviation.position / deviation.norm;
  values[column::deviation_m2] = deviation.m2;
  values[column::deviation_participation] = 1 / deviation.squares;
  return values;
}

}  // namespace ddnls
