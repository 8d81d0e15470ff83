#pragma once

// A State's arrays, and the part of them that is one realization.

#include <algorithm>
#include <type_traits>

#include "ddnls/state.hpp"
#include "model/model.hpp"

namespace ddnls {

/// In the order of a table's columns: epsilon, the waves, and the other site tables.
inline constexpr auto all_state_arrays = [] {
  std::array<StateArray, 4 + site_table::count> all{{site_tables[0],
                                                     {"q", &State::q, StateArray::orbit},
                                                     {"p", &State::p, StateArray::orbit},
                                                     {"dq", &State::dq, StateArray::deviation},
                                                     {"dp", &State::dp, StateArray::deviation}}};
  std::ranges::copy(std::span(site_tables).subspan(1), all.begin() + 5);
  return all;
}();

/// The strengths of the bonds along each axis.
inline constexpr std::span<const StateArray> bond_arrays =
    std::span(site_tables).subspan(site_table::hopping_1, max_axes);

inline std::span<const StateArray> wave_arrays(int deviations) {
  return std::span(all_state_arrays).subspan(1, deviations > 0 ? 4 : 2);
}

/// Those that a state of that run has.
std::vector<StateArray> state_arrays(const Parameters& parameters);

/// How many numbers they hold for each site.
inline int numbers_a_site(const Model& model, int deviations) {
  return model.table_count() + 2 * (1 + deviations);
}

/// How many values an array of a state has for each realization.
inline std::int64_t width_of(const State& state, const std::vector<double>& array) {
  return array.empty() ? 0 : std::ssize(array) / std::max<std::int64_t>(state.realizations(), 1);
}

/// How many deviation vectors each realization has.
inline int deviation_count(const State& state) {
  return state.dq.empty() ? 0 : static_cast<int>(width_of(state, state.dq) / state.sites);
}

/// The values of `count` realizations from `first` on, in an array of `size` realizations.
template <class Array>
auto rows_of(Array& all, std::int64_t size, std::int64_t first, std::int64_t count) {
  const std::int64_t width = all.empty() ? 0 : std::ssize(all) / size;
  return std::span(all).subspan(first * width, count * width);
}

/// The orbit or a deviation of one realization. The hopping flows are linear, and treat them alike.
template <class Value>
struct WaveView {
  Value* q;
  Value* p;
};

/// The arrays of one realization, with the sites of a box laid end to end. dq and dp are null
/// without a deviation.
template <class Value>
struct BasicStateView : SiteTables<const double> {
  std::int64_t sites = 0;
  Value* q = nullptr;
  Value* p = nullptr;
  Value* dq = nullptr;
  Value* dp = nullptr;
  int deviations = 0;

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] int waves() const { return 1 + deviations; }
  [[nodiscard]] WaveView<Value> wave(int w) const {
    if (w == 0) return {q, p};
    return {dq + (w - 1) * sites, dp + (w - 1) * sites};
  }
  [[nodiscard]] double weight(std::int64_t l) const { return (q[l] * q[l] + p[l] * p[l]) / 2; }
  // NOLINTNEXTLINE(google-explicit-constructor): as a pointer becomes one to const
  operator BasicStateView<const double>() const { return {*this, sites, q, p, dq, dp, deviations}; }
};
using StateView = BasicStateView<double>;
using ConstStateView = BasicStateView<const double>;

template <class AnyState>
auto view_of(AnyState& state, std::int64_t realization) {
  const std::int64_t offset = realization * state.sites;
  const int deviations = deviation_count(state);
  const auto at = [&](auto& all, std::int64_t copies = 1) {
    return all.empty() ? nullptr : all.data() + copies * offset;
  };
  SiteTables<const double> tables;
  for (int t = 0; t < site_table::count; ++t) tables.table(t) = at(state.*site_tables[t].values);
  const auto [dq, dp] = std::pair(at(state.dq, deviations), at(state.dp, deviations));
  using View = BasicStateView<std::remove_pointer_t<decltype(state.q.data())>>;
  return View{tables, state.sites, at(state.q), at(state.p), dq, dp, deviations};
}

/// The smallest box around the sites of `window` that `holds`; without any, its last corner.
template <class Predicate>
Region extent(const Lattice& lattice, const Region& window, const Predicate& holds) {
  Point low{{window[0].end() - 1, window[1].end() - 1, window[2].end() - 1}};
  Point high{};
  for_each_run(lattice, window, [&](std::int64_t first, std::int64_t length) {
    std::int64_t last = first + length - 1;
    while (first <= last && !holds(first)) ++first;
    if (first > last) return;
    while (!holds(last)) --last;
    for (int axis = 0; axis < max_axes; ++axis) {
      low.at[axis] = std::min(low.at[axis], lattice.point(first).at[axis]);
      high.at[axis] = std::max(high.at[axis], lattice.point(last).at[axis]);
    }
  });
  Region found;
  for (int axis = 0; axis < max_axes; ++axis)
    found[axis] = {low.at[axis], std::max<std::int64_t>(high.at[axis] - low.at[axis], 0) + 1};
  return found;
}

/// Appends a copy of a region of one realization to a state of lattices of that shape. Its epsilon
/// is counted from `zero`.
void append(State& state, const Lattice& lattice, const StateView& whole, const Region& region,
            double zero = 0);
State copy_of(const Lattice& lattice, const StateView& whole, const Region& region,
              double zero = 0);

/// The inverse: overwrites the waves in a region of `whole`.
void insert_waves(const StateView& part, const Lattice& lattice, const StateView& whole,
                  const Region& region);

/// The largest |J| of the bonds that join two sites.
double strongest_bond(const Lattice& lattice, const ConstStateView& view);

/// The first of the sites with the largest |psi|^2.
std::int64_t hottest_site(const StateView& view);

/// The nonlinear term of the site where it is strongest.
Nonlinearity strongest_term(const Nonlinearity& nonlinearity, const ConstStateView& view);

/// Whether any bond has another strength than 1.
bool has_unequal_bonds(const Lattice& lattice, const ConstStateView& view);

/// One realization as it would be in a run of its own, which has no bonds if all have J = 1.
struct Alone {
  Parameters parameters;
  StateView view;
};
Alone alone(Parameters parameters, StateView view);

/// The largest difference of epsilon between two neighbours.
double highest_jump(const Lattice& lattice, const ConstStateView& view);

/// Lattice::potential at all sites of some realizations.
std::vector<double> potential_of(const Lattice& lattice, std::span<const double> epsilon);

/// Scales exactly, so that the largest component is in [1, 2). Returns the power of two taken out.
int rescale_deviation(const WaveView<double>& deviation, std::int64_t sites);

/// A copy of some consecutive realizations.
State slice(const State& state, std::int64_t first, std::int64_t count);

}  // namespace ddnls
