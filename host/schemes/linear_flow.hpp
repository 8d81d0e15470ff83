#pragma once

// The flow of L, all that is linear, as shears Q and P. Which shears depends on its "range": a
// round bound on theta = |tau| times the spectral radius of L.

#include <span>
#include <vector>

#include "model/state_view.hpp"
#include "schemes/processing.hpp"

namespace ddnls {

/// The longest |tau| that the scheme's shears allow at that spectral radius. Infinite but for LN4P
/// and LN2P.
double longest_tau(const Scheme& scheme, double radius);

/// 0 for a scheme without L. Throws InputError if the step is too long.
double linear_range(const Scheme& scheme, double tau, double radius);

/// That of a run's scheme and step. An H flow has one too if its bonds are given, since the degree
/// of its series depends on them.
double step_range(const Parameters& parameters, double radius);

/// A bound on one realization's |J| that follows from its own inputs alone.
double bond_bound(const Parameters& parameters, const ConstStateView& view);

/// Such a bound on the spectral radius of its L, less `zero`. Only given arrays are read.
double linear_radius(const Parameters& parameters, const ConstStateView& view, double zero = 0);

/// The largest of those over the given state, if any, or else that of the random lattice.
double linear_radius(const Parameters& parameters, const std::optional<State>& given);

/// The same flows with each L spelt out, in as many pieces as those shears need.
std::vector<Flow> with_shears(std::span<const Flow> flows, double range,
                              const LinearShears& each = exact_shears());

}  // namespace ddnls
