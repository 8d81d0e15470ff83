#pragma once

// When a packet has come too near an end of its lattice, or a seam of a periodic one.

#include <array>
#include <span>

#include "sums/moments.hpp"

namespace ddnls {

/// A share of the norm for the outer sites at each end; see end_of().
using EndShares = std::array<double, max_ends>;

EndShares end_shares(const Totals& orbit);
/// From the |psi|^2 of each site of a chain, in any unit.
EndShares end_shares(const Lattice& chain, std::span<const double> weights);

/// The shares past which a realization that began with these |psi|^2 has reached an end.
EndShares end_limits(const Lattice& lattice, std::span<const double> weights);

}  // namespace ddnls
