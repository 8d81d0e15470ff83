#pragma once

// A constant in epsilon turns all phases alike and changes nothing else. But it adds to |H|, by
// which errors are scaled, and to every frequency. So energies are counted from a zero of their
// own.

#include <span>

#include "model/state_view.hpp"

namespace ddnls {

/// The mean of epsilon under these weights, as a whole number. It is 0 where that is within the
/// width of a chain's band, and where epsilon lies about 0 as on the random lattice.
double energy_zero(const Parameters& parameters, const double* epsilon,
                   std::span<const double> weights);

/// The same under a realization's own |psi|^2.
double energy_zero(const Parameters& parameters, const StateView& view);

/// Takes a zero out of one realization's epsilon.
void count_from(double zero, State& state, std::int64_t realization);

/// Multiplies all waves by exp(-i zero time), as that constant in epsilon would have.
void turn_by_constant(const StateView& view, double zero, double time);

}  // namespace ddnls
