#pragma once

// What each realization's lattice has one number of for each site.

#include <vector>

#include "arithmetic/scalar_arithmetic.hpp"
#include "ddnls/state.hpp"
#include "model/lattice.hpp"

namespace ddnls {

/// One array of a State, for code that treats them alike.
struct StateArray {
  enum Role { lattice, orbit, deviation };

  const char* name;
  std::vector<double> State::*values;
  Role role = lattice;
};

/// Every run has epsilon, and may have bonds. It has the *further* tables that are given.
namespace site_table {
enum Index {
  epsilon,
  hopping_1,
  hopping_2,
  hopping_3,
  beta_factor,
  bond_seed,
  loss,
  source_re,
  source_im,
  drive_1,
  drive_2,
  drive_3,
  drive_4,
  bath,
  temperature,
  chemical_potential,
  count
};
inline constexpr int further = hopping_3 + 1;
/// From here on, they are the terms of an open or driven lattice.
inline constexpr int open = loss;
}  // namespace site_table

/// In the order of their indices.
inline constexpr StateArray site_tables[site_table::count] = {
    {"epsilon", &State::epsilon},
    {"hopping_1", &State::hopping_1},
    {"hopping_2", &State::hopping_2},
    {"hopping_3", &State::hopping_3},
    {"beta_factor", &State::beta_factor},
    {"bond_seed", &State::bond_seed},
    {"loss", &State::loss},
    {"source_re", &State::source_re},
    {"source_im", &State::source_im},
    {"drive_1", &State::drive_1},
    {"drive_2", &State::drive_2},
    {"drive_3", &State::drive_3},
    {"drive_4", &State::drive_4},
    {"bath", &State::bath},
    {"temperature", &State::temperature},
    {"chemical_potential", &State::chemical_potential},
};

/// Where the tables are, on the host or on a GPU. Those that the model lacks are null.
template <class Value>
struct SiteTables {
  Value* epsilon = nullptr;
  Value* bonds[max_axes] = {};
  Value* further[site_table::count - site_table::further] = {};

  [[nodiscard]] DDNLS_PORTABLE Value*& table(int t) {
    return t == 0                    ? epsilon
           : t < site_table::further ? bonds[t - 1]
                                     : further[t - site_table::further];
  }
  [[nodiscard]] DDNLS_PORTABLE Value* table(int t) const {
    return const_cast<SiteTables*>(this)->table(t);
  }
  /// The same, from that element on.
  [[nodiscard]] DDNLS_PORTABLE SiteTables<const Value> tables_from(std::int64_t first) const {
    SiteTables<const Value> later;
    DDNLS_UNROLL
    for (int t = 0; t < site_table::count; ++t)
      later.table(t) = table(t) != nullptr ? table(t) + first : nullptr;
    return later;
  }
  [[nodiscard]] SiteTables& tables() { return *this; }
};

/// A table's value as the kernels hold it. `scale` is that of epsilon. What is so faint that its
/// products would be subnormal becomes the idle frequency in epsilon, and 0 in further tables.
template <class Real>
DDNLS_PORTABLE Real held_value(int t, double scale, double value) {
  constexpr Real idle = Numbers<Real>::idle_frequency;
  const auto held = static_cast<Real>(t == site_table::epsilon ? scale * value : value);
  if (!(held < idle && held > -idle)) return held;
  return t >= site_table::further ? 0 : t == site_table::epsilon && is_single<Real> ? idle : held;
}

}  // namespace ddnls
