#include "model/state_view.hpp"

#include "model/neighbours.hpp"

namespace ddnls {

/// The largest |of(site, the next along an axis, that axis)|.
template <class Function>
static double largest_over_bonds(const Lattice& lattice, const Function& of) {
  double largest = 0;
  for (std::int64_t l = 0; l < lattice.sites; ++l) {
    for (int axis = 0; axis < lattice.dimensions; ++axis) {
      const std::int64_t next = lattice.after(l, lattice.point(l).at[axis], axis);
      if (next != Lattice::none) largest = std::max(largest, std::abs(of(l, next, axis)));
    }
  }
  return largest;
}

template <class Function>
static std::int64_t first_largest(std::int64_t sites, const Function& of) {
  std::int64_t best = 0;
  for (std::int64_t l = 1; l < sites; ++l) best = of(l) > of(best) ? l : best;
  return best;
}

std::vector<StateArray> state_arrays(const Parameters& parameters) {
  const std::span waves = wave_arrays(deviation_count(parameters));
  std::vector arrays(waves.begin(), waves.end());
  for (const int t : model_of(parameters).tables())
    arrays.insert(t == site_table::epsilon ? arrays.begin() : arrays.end(), site_tables[t]);
  return arrays;
}

void append(State& state, const Lattice& lattice, const StateView& whole, const Region& region,
            double zero) {
  state.sites = lattice.sites_in(region);
  const std::size_t before = state.epsilon.size();
  const auto take = [&](std::vector<double>& to, const double* from) {
    if (from == nullptr) return;
    for_each_run(lattice, region, [&](std::int64_t first, std::int64_t length) {
      to.insert(to.end(), from + first, from + first + length);
    });
  };
  for (int t = 0; t < site_table::count; ++t) take(state.*site_tables[t].values, whole.table(t));
  for (double& epsilon : std::span(state.epsilon).subspan(before)) epsilon -= zero;
  for (int w = 0; w < whole.waves(); ++w) {
    take(w == 0 ? state.q : state.dq, whole.wave(w).q);
    take(w == 0 ? state.p : state.dp, whole.wave(w).p);
  }
}

State copy_of(const Lattice& lattice, const StateView& whole, const Region& region, double zero) {
  State copy;
  append(copy, lattice, whole, region, zero);
  return copy;
}

void insert_waves(const StateView& part, const Lattice& lattice, const StateView& whole,
                  const Region& region) {
  for (int w = 0; w < part.waves(); ++w) {
    std::int64_t done = 0;
    for_each_run(lattice, region, [&](std::int64_t first, std::int64_t length) {
      std::copy_n(part.wave(w).q + done, length, whole.wave(w).q + first);
      std::copy_n(part.wave(w).p + done, length, whole.wave(w).p + first);
      done += length;
    });
  }
}

double strongest_bond(const Lattice& lattice, const ConstStateView& view) {
  if (view.bonds[0] == nullptr) return 1;
  return largest_over_bonds(lattice, [&](auto l, auto, int axis) { return view.bonds[axis][l]; });
}

std::int64_t hottest_site(const StateView& view) {
  return first_largest(view.sites, [&](std::int64_t l) { return view.weight(l); });
}

Nonlinearity strongest_term(const Nonlinearity& nonlinearity, const ConstStateView& view) {
  const auto strength = [&](std::int64_t l) { return std::abs(nonlinearity.at(view, l).beta); };
  return nonlinearity.at(view, first_largest(view.sites, strength));
}

bool has_unequal_bonds(const Lattice& lattice, const ConstStateView& view) {
  const auto excess = [&](auto l, auto, int axis) { return view.bonds[axis][l] - 1; };
  return view.bonds[0] != nullptr && largest_over_bonds(lattice, excess) > 0;
}

Alone alone(Parameters parameters, StateView view) {
  if (are_bonds_given(parameters) && !has_unequal_bonds(lattice_of(parameters), view)) {
    parameters.hopping_disorder = 0;
    std::ranges::fill(view.bonds, nullptr);
  }
  return {std::move(parameters), view};
}

double highest_jump(const Lattice& lattice, const ConstStateView& view) {
  double highest = 0;
  for (std::int64_t l = 0; l < lattice.sites; ++l) {
    for_each_neighbour({lattice, {}}, view, l, [&](const Neighbour& other) {
      highest = std::max(highest, std::abs(lattice.potential(view.epsilon, other.site) -
                                           lattice.potential(view.epsilon, l)));
    });
  }
  return highest;
}

std::vector<double> potential_of(const Lattice& lattice, std::span<const double> epsilon) {
  std::vector<double> potential(epsilon.size());
  for (std::int64_t i = 0; i < std::ssize(epsilon); ++i)
    potential[i] =
        lattice.potential(epsilon.data() + i / lattice.sites * lattice.sites, i % lattice.sites);
  return potential;
}

int rescale_deviation(const WaveView<double>& deviation, std::int64_t sites) {
  const auto [q, p] = deviation;
  double largest = 0;
  for (std::int64_t l = 0; l < sites; ++l)
    largest = std::max({largest, std::abs(q[l]), std::abs(p[l])});
  const int exponent = largest > 0 ? std::ilogb(largest) : 0;
  for (std::int64_t l = 0; l < sites; ++l) {
    q[l] = std::scalbn(q[l], -exponent);
    p[l] = std::scalbn(p[l], -exponent);
  }
  return exponent;
}

State slice(const State& state, std::int64_t first, std::int64_t count) {
  State part;
  part.sites = state.sites;
  for (const auto& [name, array, role] : all_state_arrays) {
    const std::span rows = rows_of(state.*array, state.realizations(), first, count);
    (part.*array).assign(rows.begin(), rows.end());
  }
  return part;
}

}  // namespace ddnls
