#pragma once

// The ways to split the Hamiltonian into flows that can be solved exactly.

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "ddnls/scheme.hpp"
#include "model/stage.hpp"

namespace ddnls {

/// Every switch over a Split or a Part names all its values, and the compiler holds it to that.
enum class Split { whole, kicks, bonds };

struct SplitTraits {
  Split split;
  std::string_view parts;  ///< their letters, the on-site part first
  bool keeps_norm;
  bool needs_alternating_bonds;
  /// Whether a hop needs no second copy of the state.
  bool in_place;
  /// How many sites away a hop is felt, after hops that were felt `so_far` sites away.
  int (*reach)(const Hop& hop, std::int64_t so_far);
  /// A hop's floating-point instructions for each site of one wave.
  int (*cost)(const Hop& hop);
};

inline int flows_in(const Hop& hop) {
  return static_cast<int>(
      std::count_if(std::begin(hop.c), std::end(hop.c), [](double c) { return c != 0; }));
}

/// In the order of Split.
inline constexpr SplitTraits splits[] = {
    {.split = Split::whole,
     .parts = "AH",
     .keeps_norm = true,
     .needs_alternating_bonds = false,
     .in_place = false,
     .reach = [](const Hop& hop, std::int64_t /*so_far*/) { return hop.band; },
     .cost = [](const Hop& hop) { return 4 * (hop.band + 1); }},
    {.split = Split::kicks,
     .parts = "ABC",
     .keeps_norm = false,
     .needs_alternating_bonds = false,
     .in_place = true,
     .reach = [](const Hop& hop, std::int64_t /*so_far*/) { return flows_in(hop); },
     .cost = [](const Hop& /*hop*/) { return 6; }},
    {.split = Split::bonds,
     .parts = "AEO",
     .keeps_norm = true,
     .needs_alternating_bonds = true,
     .in_place = true,
     // The first E of a hop joins the same sites as the last E of the hop before.
     .reach = [](const Hop& hop,
                 std::int64_t so_far) { return flows_in(hop) == 0 ? 0
                                               : so_far == 0      ? 3
                                                                  : 2; },
     .cost = [](const Hop& /*hop*/) { return 9; }},
};

constexpr const SplitTraits& traits_of(Split split) { return splits[static_cast<int>(split)]; }

/// Throws InputError unless the flows have exactly the parts of one split.
Split split_of(std::span<const Flow> flows);
inline Split split_of(const Scheme& scheme) { return split_of(scheme.flows()); }

/// The letter of every part, once.
std::string part_letters();

/// For a message: "A, B and C".
std::string list_letters(std::string_view letters);

/// For after a switch that has returned for every value.
[[noreturn]] void unknown_case();

}  // namespace ddnls
