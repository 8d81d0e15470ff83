#pragma once

// The equation: i dpsi/dt = (epsilon + shift(|psi|^2)) psi - the sum of J psi over the neighbours.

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

  /// How many arrays of bond strengths a state has.
  [[nodiscard]] int bond_axes() const { return bonds ? lattice.dimensions : 0; }
  /// The indices of its site tables.
  [[nodiscard]] std::vector<int> tables() const;
  [[nodiscard]] int table_count() const { return static_cast<int>(tables().size()); }
  [[nodiscard]] Features features() const {
    return (lattice.dimensions == 1 ? Feature::chain : Feature::box) | further_tables |
           Features(Feature::bonds).only_if(bonds) |
           Features(Feature::power).only_if(!nonlinearity.cubic());
  }
};

// Parameters leave an option of the random lattice unset where an array has taken its place.
inline bool is_epsilon_given(const Parameters& parameters) { return !parameters.disorder; }
inline bool is_packet_given(const Parameters& parameters) { return !parameters.density; }
inline bool are_bonds_given(const Parameters& parameters) { return !parameters.hopping_disorder; }

inline Lattice lattice_of(const Parameters& parameters) {
  return parameters.shape.empty() ? Lattice{parameters.sites, parameters.boundary}
                                  : Lattice::box(parameters.shape, parameters.boundary);
}

Model model_of(const Parameters& parameters);

/// For Parameters::site_tables: the further tables that a state has.
std::optional<std::string> further_tables_in(const State& state);

/// The same run on another lattice.
inline Parameters on_lattice(Parameters parameters, const Lattice& lattice) {
  parameters.sites = lattice.sites;
  parameters.boundary = lattice.boundary;
  parameters.shape = lattice.dimensions > 1 ? lattice.sides() : std::vector<std::int64_t>();
  return parameters;
}

/// How many deviation vectors each realization carries.
inline int deviation_count(const Parameters& parameters) {
  return static_cast<int>(parameters.deviations);
}

}  // namespace ddnls
