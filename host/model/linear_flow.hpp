#pragma once

// The flow of L, all that is linear, as shears Q and P. Which shears depends on its "range": a
// round bound on theta = |tau| times the spectral radius of L.

#include <span>
#include <vector>

#include "model/ensemble.hpp"
#include "model/model.hpp"

namespace ddnls {

/// Whether these are LN4P's flows, under whatever name.
bool is_ln4p(const Scheme& scheme);

/// The longest |tau| that the scheme's shears allow on such a lattice. Infinite but for LN4P.
double longest_tau(const Scheme& scheme, double largest_epsilon);

/// 0 for a scheme without L. Throws InputError if the step is too long.
double linear_range(const Scheme& scheme, double tau, double largest_epsilon);

/// A bound on one realization's |epsilon| that follows from its own inputs alone.
double largest_epsilon(const Parameters& parameters, std::span<const double> epsilon);

/// The range for one realization of a run.
double linear_range(const Parameters& parameters, const Chain& chain);

/// The same flows with each L spelt out, to 3e-12 for each piece of it.
std::vector<Flow> with_shears(std::span<const Flow> flows, double range);

/// LN4P's step, with the shears that were fitted for it.
std::vector<Flow> ln4p_step(double range);

}  // namespace ddnls
