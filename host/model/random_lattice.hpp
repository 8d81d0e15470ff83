#pragma once

#include <cstdint>

#include "ddnls/options.hpp"

namespace ddnls {

inline constexpr std::int64_t usual_packet_width = 21;

/// Realizations first ... first + count - 1 of the disorder and the initial packet. Each number is
/// keyed on (seed, realization, purpose, offset from the packet's first site), so a realization is
/// the same alone, in any batch and on a longer chain. What the parameters leave unset is zero.
State random_lattice(const Parameters& parameters, std::int64_t first, std::int64_t count);

/// Gives each realization a deviation that is uniform in [-1, 1) on its excited sites.
void add_random_deviation(State& state, std::uint64_t seed, std::int64_t first);

}  // namespace ddnls
