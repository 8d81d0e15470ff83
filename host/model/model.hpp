#pragma once

// The equation: i dpsi/dt = (epsilon + shift(|psi|^2)) psi - the sum of J psi over the neighbours.

#include "ddnls/options.hpp"
#include "model/lattice.hpp"
#include "model/nonlinearity.hpp"

namespace ddnls {

/// All of the equation but the disorder, which belongs to each realization.
struct Model {
  Lattice lattice;
  Nonlinearity nonlinearity;
  bool bonds = false;  ///< whether they have strengths of their own, and not J = 1

  /// A chain with J = 1.
  [[nodiscard]] bool simple_chain() const { return lattice.dimensions == 1 && !bonds; }
  /// How many arrays of bond strengths a state has.
  [[nodiscard]] int bond_axes() const { return bonds ? lattice.dimensions : 0; }
};

// Parameters leave an option of the random lattice unset where an array has taken its place.
inline bool is_epsilon_given(const Parameters& parameters) { return !parameters.disorder; }
inline bool is_packet_given(const Parameters& parameters) { return !parameters.density; }
inline bool are_bonds_given(const Parameters& parameters) { return !parameters.hopping_disorder; }

inline Lattice lattice_of(const Parameters& parameters) {
  return parameters.shape.empty() ? Lattice{parameters.sites, parameters.boundary}
                                  : Lattice::box(parameters.shape, parameters.boundary);
}

inline Model model_of(const Parameters& parameters) {
  return {lattice_of(parameters),
          {parameters.beta, parameters.power},
          parameters.hopping_disorder != 0.0};
}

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
