#pragma once

// The equation: i dpsi/dt = (epsilon + shift(|psi|^2)) psi + H psi. On a plain lattice, H is -J
// between neighbours.

#include "ddnls/options.hpp"
#include "model/features.hpp"
#include "model/nonlinearity.hpp"

namespace ddnls {

/// All of the equation but the values of the site tables, which belong to each realization.
struct Model {
  Lattice lattice;
  Nonlinearity nonlinearity;
  bool bonds = false;  ///< whether they have strengths of their own, and not J = 1
  Features further_tables = {};
  double bond_disorder = 0;  ///< the width of the strengths that follow from bond_seed

  /// How many arrays of bond strengths a state has.
  [[nodiscard]] int bond_axes() const { return bonds && lattice.is_box() ? lattice.dimensions : 0; }
  /// The indices of its site tables.
  [[nodiscard]] std::vector<int> tables() const;
  [[nodiscard]] int table_count() const { return static_cast<int>(tables().size()); }
  [[nodiscard]] Features features() const {
    return (lattice.stencil != nullptr ? Feature::graph
            : lattice.dimensions == 1  ? Feature::chain
                                       : Feature::box) |
           further_tables | Features(Feature::bonds).only_if(bonds) |
           Features(Feature::power).only_if(!nonlinearity.cubic());
  }
};

// Parameters leave an option of the random lattice unset where an array has taken its place.
inline bool is_epsilon_given(const Parameters& parameters) { return !parameters.disorder; }
inline bool is_packet_given(const Parameters& parameters) { return !parameters.density; }
inline bool are_bonds_given(const Parameters& parameters) { return !parameters.hopping_disorder; }

/// Whether the on-site energies are other than the random lattice's.
inline bool has_own_potential(const Parameters& parameters) {
  return is_epsilon_given(parameters) ||
         (parameters.lattice && Graph::of(parameters.lattice)->has_diagonal);
}

Lattice lattice_of(const Parameters& parameters);
Model model_of(const Parameters& parameters);

/// For Parameters::site_tables: the further tables that a state has.
std::optional<std::string> further_tables_in(const State& state);

/// The same run on a part of its lattice, or on another plain one.
Parameters on_lattice(Parameters parameters, const Lattice& lattice);

/// How many deviation vectors each realization carries.
inline int deviation_count(const Parameters& parameters) {
  return static_cast<int>(parameters.deviations);
}

}  // namespace ddnls
