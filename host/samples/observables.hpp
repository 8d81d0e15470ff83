#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include "model/moments.hpp"

namespace ddnls {

/// The columns of a sample, in the order of the CSV file.
namespace column {
enum Index : std::size_t {
  energy,
  norm,
  energy_error,
  norm_error,
  scaled_energy_error,
  centre,
  m2,
  participation,
  compactness,
  edge_norm,
  // The rest need a deviation.
  lyapunov,
  deviation_centre,
  deviation_m2,
  deviation_participation,
  count,
};
}  // namespace column

std::span<const std::string_view> column_names(bool lyapunov);

/// What one realization's errors and growth are measured from.
struct Baseline {
  double energy = 0;
  double norm = 0;
  double log_length = 0;  ///< of the deviation
};

Baseline baseline_of(const Moments& initial);

using Observables = std::array<double, column::count>;

/// All NaN for a realization that has turned non-finite.
Observables observe(const Moments& moments, const Baseline& baseline, double time);

}  // namespace ddnls
