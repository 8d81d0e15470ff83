#include "samples/observables.hpp"

#include <algorithm>
#include <cmath>

namespace ddnls {
namespace {

double first_log_length(const Moments& moments) {
  return moments.deviation.norm == 0 ? 0 : log_length(2 * moments.deviation.norm, moments.exponent);
}

/// The finite-time exponent of the deviation with that number, from 0.
double lyapunov(const Observation& o, std::size_t vector) {
  if (o.time == 0) return 0;
  return (vector == 0 ? first_log_length(o.now) - o.start.log_length : o.now.further[vector - 1]) /
         o.time;
}

/// Of the exponents of the deviations that have grown. Backward in time, those are negative.
double positive_sum(const Observation& o) {
  double sum = 0;
  for (std::size_t vector = 0; vector <= o.now.further.size(); ++vector) {
    if (const double exponent = lyapunov(o, vector); !(exponent * o.time < 0)) sum += exponent;
  }
  return sum;
}

/// No change is no error, even on a scale of zero.
double error(double value, double initial, double scale) {
  return value == initial ? 0 : std::abs(value - initial) / scale;
}

using At = const Observation&;

/// New rows go at the end, since users read the CSV file by position too.
const std::vector<Observable>& observable_table() {
  // clang-format off
  static const std::vector<Observable> table{
    {"energy", [](At o) { return o.now.orbit.energy; }},
    {"norm", [](At o) { return o.now.orbit.norm; }},
    {"energy_error", [](At o) { return o.conserves ? error(o.now.orbit.energy, o.start.energy, std::abs(o.start.energy)) : NAN; }},
    {"norm_error", [](At o) { return o.keeps_norm ? o.start.errors(o.now.orbit).norm : NAN; }},
    {"scaled_energy_error", [](At o) { return o.conserves ? o.start.errors(o.now.orbit).energy : NAN; }},
    {"centre", [](At o) { return o.now.orbit.position[0] / o.now.orbit.norm; }},
    {"m2", [](At o) { return o.now.orbit.m2; }, Observable::geometric},
    {"participation", [](At o) { return 1 / o.now.orbit.squares; }, Observable::geometric},
    {"compactness", [](At o) { return 1 / (o.now.orbit.squares * o.now.orbit.squares * o.now.orbit.m2); }},
    {"edge_norm", [](At o) { return o.has_ends ? o.now.orbit.edge / o.now.orbit.norm : NAN; }},
    {"lyapunov", [](At o) { return lyapunov(o, 0); }, Observable::rate, 1},
    {"deviation_centre", [](At o) { return o.now.deviation.position[0] / o.now.deviation.norm; }, Observable::none, 1},
    {"deviation_m2", [](At o) { return o.now.deviation.m2; }, Observable::geometric, 1},
    {"deviation_participation", [](At o) { return 1 / o.now.deviation.squares; }, Observable::geometric, 1},
    {"entropy", [](At o) { return o.now.orbit.entropy; }, Observable::plain, 0, 2},
    {"max_density", [](At o) { return o.now.orbit.peak; }, Observable::plain, 0, 2},
  };
  // clang-format on
  return table;
}

}  // namespace

double Baseline::energy_scale() const { return std::max(std::abs(energy - zero * norm), norm); }

ErrorMeasure Baseline::errors(const Totals& now) const {
  return {error(now.energy - energy, zero * (now.norm - norm), energy_scale()),
          error(now.norm, norm, norm)};
}

Baseline baseline_of(const Moments& initial, const Baseline& known) {
  return {initial.orbit.energy, initial.orbit.norm, first_log_length(initial),
          known.zero,           known.highest_jump, known.fingerprint};
}

double Observable::of(const Observation& observation) const {
  return observation.now.finite() ? formula(observation) : NAN;
}

std::vector<Observable> observables_for(int deviations, bool currents) {
  std::vector<Observable> found;
  for (const Observable& row : observable_table()) {
    if (row.deviations <= deviations) found.push_back(row);
  }
  for (int k = 1; k < deviations; ++k) {
    found.push_back({"lyapunov_" + std::to_string(k + 1), [k](At o) { return lyapunov(o, k); },
                     Observable::plain, k + 1, 2});
  }
  if (deviations > 1)
    found.push_back({"lyapunov_positive_sum", positive_sum, Observable::plain, 2, 2});
  if (currents) {
    found.push_back(
        {"norm_current", [](At o) { return o.now.currents.norm; }, Observable::plain, 0, 4});
    found.push_back(
        {"energy_current", [](At o) { return o.now.currents.energy; }, Observable::plain, 0, 4});
  }
  return found;
}

}  // namespace ddnls
