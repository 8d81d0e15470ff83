#pragma once

// What the step of an open lattice must allow for, beyond what its present state shows. It all has
// the same bits everywhere.

#include "model/state_view.hpp"

namespace ddnls::gears {

/// Raises each site to about the |psi|^2 that the baths or its source will give it.
void foresee_filling(const Model& model, const StateView& view);

/// The noise's relative bias in stationary densities and currents is below this times the square of
/// the step. Sites count with the |psi|^2 that is foreseen, or with that share of their own.
double noise_bias(const Parameters& parameters, const ConstStateView& view, double share);

/// The share for a state under way, whose hottest site is a passing fluctuation.
inline constexpr double lasting_share = 0.125;

/// The longest step that keeps that bias well within the tolerance, and samples each drive.
double longest_open_step(const Parameters& parameters, const ConstStateView& view, double share);

double fastest_drive(const Parameters& parameters);

/// The largest difference that loss and drives make between the rates of two neighbours, or the
/// largest loss, and a site where it is.
struct Sharpest {
  double rate = 0;
  std::int64_t site = 0;
};
Sharpest sharpest_terms(const Model& model, const ConstStateView& view);

void remove_noise(Parameters& parameters, State& state);

}  // namespace ddnls::gears
