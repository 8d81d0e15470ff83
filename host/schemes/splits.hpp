#pragma once

// The ways to split the Hamiltonian into flows that can be solved exactly.

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "arithmetic/stage.hpp"
#include "ddnls/scheme.hpp"
#include "model/model.hpp"

namespace ddnls {

/// Every switch over a Split or a Part names all its values, and the compiler holds it to that.
enum class Split { whole, kicks, even_odd, shears };

struct SplitTraits {
  Split split;
  std::string_view parts;  ///< their letters, the on-site part first
  bool keeps_norm;
  bool needs_alternating_bonds;
  /// Whether its hops stay exact on bonds of unequal strength.
  bool serves_bonds;
  /// Whether a hop needs no second copy of the state.
  bool in_place;
  /// Whether epsilon belongs to the hops, and not to the rotations.
  bool hops_have_disorder;
  /// A step of this many rotations is accurate up to about |tau * frequency| = 1.
  double rotations_per_radian;
  /// How many sites away a hop is felt, after hops that were felt `so_far` sites away.
  int (*reach)(const Hop& hop, std::int64_t so_far);
  /// A hop's floating-point instructions for each site of one wave.
  int (*cost)(const Hop& hop, int dimensions);

  [[nodiscard]] bool serves(const Model& model) const {
    // On a graph, H and L can be polynomials, which take any bonds.
    if (model.lattice.stencil != nullptr)
      return split == Split::kicks ? model.lattice.has_shears() : !needs_alternating_bonds;
    return (serves_bonds || !model.bonds) &&
           (!needs_alternating_bonds || model.lattice.bonds_alternate());
  }
};

template <class Real>
int flows_in(const BasicHop<Real>& hop) {
  return static_cast<int>(std::ranges::count_if(hop.c, [](Real c) { return c != 0; }));
}

/// In the order of Split.
inline constexpr SplitTraits splits[] = {
    {.split = Split::whole,
     .parts = "AH",
     .keeps_norm = true,
     .needs_alternating_bonds = false,
     .serves_bonds = false,
     .in_place = false,
     .hops_have_disorder = false,
     .rotations_per_radian = 9,
     .reach = [](const Hop& hop, std::int64_t /*so_far*/) { return hop.band; },
     .cost = [](const Hop& hop, int /*dimensions*/) { return 4 * (hop.band + 1); }},
    {.split = Split::kicks,
     .parts = "ABC",
     .keeps_norm = false,
     .needs_alternating_bonds = false,
     .serves_bonds = true,
     .in_place = true,
     .hops_have_disorder = false,
     .rotations_per_radian = 9,
     .reach = [](const Hop& hop, std::int64_t /*so_far*/) { return flows_in(hop); },
     .cost = [](const Hop& /*hop*/, int dimensions) { return 6 * dimensions; }},
    {.split = Split::even_odd,
     .parts = "AEO",
     .keeps_norm = true,
     .needs_alternating_bonds = true,
     .serves_bonds = false,
     .in_place = true,
     .hops_have_disorder = false,
     .rotations_per_radian = 9,
     // The first E of a hop joins the same sites as the last E of the hop before.
     .reach = [](const Hop& hop,
                 std::int64_t so_far) { return flows_in(hop) == 0 ? 0
                                               : so_far == 0      ? 3
                                                                  : 2; },
     .cost = [](const Hop& /*hop*/, int dimensions) { return 9 * dimensions; }},
    {.split = Split::shears,
     .parts = "NQP",
     .keeps_norm = false,
     .needs_alternating_bonds = false,
     .serves_bonds = true,
     .in_place = true,
     .hops_have_disorder = true,
     .rotations_per_radian = 14,
     .reach = [](const Hop& hop, std::int64_t /*so_far*/) { return hop.band; },
     .cost =
         [](const Hop& hop, int dimensions) {
           return (1 + 2 * dimensions) * (dimensions == 1 ? hop.band : flows_in(hop));
         }},
};

constexpr const SplitTraits& traits_of(Split split) { return splits[static_cast<int>(split)]; }

/// The parts of a split that a part stands for: itself, but Q and P for L.
std::string constituents(Part part);

/// Throws InputError unless the flows have exactly the parts of one split.
Split split_of(std::span<const Flow> flows);
inline Split split_of(const Scheme& scheme) { return split_of(scheme.flows()); }

/// Whether the hops of that split are polynomials in H or in L there.
inline bool takes_series(Split split, const Lattice& lattice) {
  return lattice.stencil != nullptr && (split == Split::whole || !lattice.has_shears());
}

/// Whether this is "auto", which has no flows, and so no split, of its own.
inline bool is_automatic(const Scheme& scheme) { return scheme.flows().empty(); }

/// The letter of every part, once.
std::string part_letters();

/// For a message: "A, B and C".
std::string list_letters(std::string_view letters);

/// For after a switch that has returned for every value.
[[noreturn]] void unknown_case();

}  // namespace ddnls
