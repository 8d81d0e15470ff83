#include "samples/observables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace ddnls {
namespace {

double log_length(const Moments& moments) {
  if (moments.deviation.norm == 0) return 0;
  return std::log(2 * moments.deviation.norm) / 2 +
         static_cast<double>(moments.exponent) * std::numbers::ln2;
}

/// No change is no error, even on a scale of zero.
double error(double value, double initial, double scale) {
  return value == initial ? 0 : std::abs(value - initial) / scale;
}

using At = const Observation&;

/// New rows go at the end, since users read the CSV file by position too.
// clang-format off
constexpr Observable observable_table[] = {
    {"energy", [](At o) { return o.now.orbit.energy; }},
    {"norm", [](At o) { return o.now.orbit.norm; }},
    {"energy_error", [](At o) { return error(o.now.orbit.energy, o.start.energy, std::abs(o.start.energy)); }},
    {"norm_error", [](At o) { return error(o.now.orbit.norm, o.start.norm, o.start.norm); }},
    {"scaled_energy_error", [](At o) { return error(o.now.orbit.energy, o.start.energy, o.start.energy_scale()); }},
    {"centre", [](At o) { return o.now.orbit.position[0] / o.now.orbit.norm; }},
    {"m2", [](At o) { return o.now.orbit.m2; }, Observable::geometric},
    {"participation", [](At o) { return 1 / o.now.orbit.squares; }, Observable::geometric},
    {"compactness", [](At o) { return 1 / (o.now.orbit.squares * o.now.orbit.squares * o.now.orbit.m2); }},
    {"edge_norm", [](At o) { return o.now.orbit.edge / o.now.orbit.norm; }},
    {"lyapunov", [](At o) { return o.time == 0 ? 0 : (log_length(o.now) - o.start.log_length) / o.time; }, Observable::rate, 1},
    {"deviation_centre", [](At o) { return o.now.deviation.position[0] / o.now.deviation.norm; }, Observable::none, 1},
    {"deviation_m2", [](At o) { return o.now.deviation.m2; }, Observable::geometric, 1},
    {"deviation_participation", [](At o) { return 1 / o.now.deviation.squares; }, Observable::geometric, 1},
};
// clang-format on

}  // namespace

double Baseline::energy_scale() const { return std::max(std::abs(energy), norm); }

Baseline baseline_of(const Moments& initial) {
  return {initial.orbit.energy, initial.orbit.norm, log_length(initial)};
}

double Observable::of(const Observation& observation) const {
  return observation.now.finite() ? formula(observation) : NAN;
}

std::vector<Observable> observables_for(int deviations) {
  std::vector<Observable> found;
  for (const Observable& row : observable_table) {
    if (row.deviations <= deviations) found.push_back(row);
  }
  return found;
}

const Observable& observable(std::string_view name) {
  for (const Observable& row : observable_table) {
    if (row.name == name) return row;
  }
  throw std::logic_error("there is no observable " + std::string(name));
}

}  // namespace ddnls
