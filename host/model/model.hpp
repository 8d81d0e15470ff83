#pragma once

// The equation: i dpsi/dt = (epsilon + shift(|psi|^2)) psi + H psi. On a plain lattice, H is -J
// between neighbours. An open or driven lattice has the further terms of docs/open-systems.md.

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
  double dephasing = 0;

  [[nodiscard]] bool has(site_table::Index further) const {
    return Features(further).within(further_tables);
  }
  /// Whether its on-site flow has loss, a source or a drive.
  [[nodiscard]] bool has_open_flow() const {
    return has(site_table::loss) || has(site_table::source_re) || has(site_table::drive_1);
  }
  [[nodiscard]] bool is_noisy() const { return dephasing != 0 || has(site_table::bath); }
  [[nodiscard]] bool is_open() const { return has_open_flow() || is_noisy(); }
  /// Whether an empty lattice fills.
  [[nodiscard]] bool is_fed() const { return has(site_table::source_re) || has(site_table::bath); }
  [[nodiscard]] bool keeps_norm() const {
    return lattice.is_hermitian() && !is_fed() && !has(site_table::loss);
  }
  /// The norm and the energy.
  [[nodiscard]] bool conserves() const { return lattice.is_hermitian() && !is_open(); }

  /// How many arrays of bond strengths a state has.
  [[nodiscard]] int bond_axes() const { return bonds && lattice.is_box() ? lattice.dimensions : 0; }
  /// The indices of its site tables.
  [[nodiscard]] std::vector<int> tables(int end = site_table::count) const;
  /// Those that the kernels of a closed lattice read.
  [[nodiscard]] std::vector<int> closed_tables() const { return tables(site_table::open); }
  [[nodiscard]] int table_count() const { return static_cast<int>(tables().size()); }
  [[nodiscard]] Features features() const {
    return (lattice.stencil != nullptr ? Feature::graph
            : lattice.dimensions == 1  ? Feature::chain
                                       : Feature::box) |
           further_tables | Features(Feature::bonds).only_if(bonds) |
           Features(Feature::dephasing).only_if(dephasing != 0) |
           Features(Feature::power).only_if(!nonlinearity.cubic());
  }
};

/// The default with baths or dephasing, where sampling errors are rarely smaller.
inline constexpr double noise_tolerance = 1e-3;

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
