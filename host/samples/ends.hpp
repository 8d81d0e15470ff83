#pragma once

// When a packet has come too near the ends of its chain, or the seam of its ring.

#include <array>
#include <span>

#include "model/moments.hpp"

namespace ddnls {

/// A share of the norm for the outer sites at site 1's end, and one for those at site N's.
using EndShares = std::array<double, 2>;

EndShares end_shares(const Totals& orbit);
/// From the |psi|^2 of each site, in any unit.
EndShares end_shares(const Lattice& lattice, std::span<const double> weights);

/// The shares past which a realization that began with these |psi|^2 has reached an end.
EndShares end_limits(const Lattice& lattice, std::span<const double> weights);

}  // namespace ddnls
