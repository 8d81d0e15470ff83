#pragma once

#include "model/state_view.hpp"

namespace ddnls {

inline constexpr std::int64_t usual_packet_width = 21;

/// Whether the seed gives any of the state.
inline bool has_random_part(const Parameters& parameters) {
  return !is_epsilon_given(parameters) || !is_packet_given(parameters) ||
         parameters.hopping_disorder.value_or(0) > 0;
}

/// The central packet. Along a side of a box that is shorter than its width, it fills that side.
Region packet_region(const Parameters& parameters);

/// Its sites, in their order. Those of a matrix are the nearest to the middle of its positions.
std::vector<std::int64_t> packet_sites(const Parameters& parameters);

/// Realizations first ... first + count - 1 of the disorder and the initial packet. Each number is
/// keyed on (seed, realization, purpose, offset from the packet's first site), so a realization is
/// the same alone, in any batch and on a larger lattice. What the parameters leave unset is zero.
State random_lattice(const Parameters& parameters, std::int64_t first, std::int64_t count);

/// One more number in [0, 1) for each site of the packet, in their order.
std::vector<double> random_envelope(const Parameters& parameters, std::int64_t realization);

/// Leaves each realization with `count` deviation vectors. Those that it lacks are uniform in
/// [-1, 1) on its excited sites, or on all sites once those have no room for another independent
/// one. No vector depends on how many follow it.
void add_random_deviations(State& state, const Lattice& lattice, std::uint64_t seed,
                           std::int64_t first, int count);

/// Moves the random packet of each realization to the parameters' energy density, at the same norm.
/// The realizations are numbered from `first`. docs/thermalization.md describes the paths.
/// Throws InputError, with the range that can be reached, for the first realization that cannot.
void meet_energy_density(const Parameters& parameters, State& state, std::int64_t first,
                         int threads);

}  // namespace ddnls
