#pragma once

// Open lattices of each kind, with every site excited.

#include "support/factors.hpp"
#include "support/graphs.hpp"

namespace ddnls::test {

namespace open_term {
enum : unsigned { loss = 1, source = 2, drives = 4, dephasing = 8, bath = 16, flow = 7, all = 31 };
}  // namespace open_term

struct OpenCase {
  GraphCase lattice;
  unsigned terms = open_term::all;
  double power = 2;
  double saturation = 0;
  Hopping hopping = Hopping::banded;

  [[nodiscard]] Parameters parameters() const {
    Parameters p = lattice.parameters();
    p.power = power;
    p.saturation = saturation;
    p.hopping = hopping;
    if ((terms & open_term::drives) != 0) p.drive_frequency = {3.1, 0.7}, p.drive_phase = {0.4, -2};
    if ((terms & open_term::dephasing) != 0) p.dephasing = 0.8;
    return p;
  }

  [[nodiscard]] State initial() const {
    State state = lattice.initial();
    // Each site gets a number up to `size`, or in `gaps` of 7 sites none.
    const auto table = [&, seed = 0.0](double size, int gaps = 0) mutable {
      std::vector<double> values;
      for (seed += 1.3; values.size() < state.q.size();) {
        const double x = std::sin(seed * static_cast<double>(values.size() + 1));
        values.push_back(static_cast<int>(values.size() % 7) < gaps ? 0 : size * x * x * x * x);
      }
      return values;
    };
    auto next = table;
    // Strong enough at some sites for the far forms of the exponential and the rotation.
    if ((terms & open_term::loss) != 0) state.loss = next(3, 2), state.loss[0] = -0.5;
    if ((terms & open_term::source) != 0)
      state.source_re = next(1), state.source_im = next(-0.5, 3);
    if ((terms & open_term::drives) != 0) state.drive_1 = next(2), state.drive_2 = next(-40, 6);
    if ((terms & open_term::bath) != 0) {
      state.bath = next(0.7, terms == open_term::all ? 3 : 0);
      state.temperature = next(2, 1);
      state.chemical_potential = next(-3);
    }
    if (power != 2 || saturation != 0) state.beta_factor = next(1.5);
    return state;
  }

  [[nodiscard]] State after(std::int64_t steps, const EngineUnderTest& engine) const {
    State state = evolve(engine, parameters(), initial(), steps);
    // Engines may differ in the sign of a zero.
    for (const StateArray& array : wave_arrays(1)) {
      for (double& value : state.*array.values) value += 0.0;
    }
    return state;
  }

  friend std::ostream& operator<<(std::ostream& out, const OpenCase& one) {
    return out << one.lattice << ", terms " << one.terms << ", power " << one.power
               << ", saturation " << one.saturation;
  }
};

/// Each term alone and all together; each split on chains and boxes; graphs; and the
/// nonlinearities.
inline std::vector<OpenCase> open_cases() {
  using enum Boundary;
  std::vector<OpenCase> cases;
  for (const unsigned terms : {1, 2, 4, 8, 16}) {
    for (const int deviations : {0, 1})
      cases.push_back(
          {{.shape = {75}, .scheme = "AEO4BM", .count = 1 + deviations, .deviations = deviations},
           terms});
  }
  for (const char* scheme : {"ABC2", "AEO4BM", "SABA2", "QPN"}) {
    for (const unsigned terms : {open_term::flow, open_term::all}) {
      const Boundary ends = terms == open_term::all ? fixed : periodic;
      cases.push_back(
          {{.shape = {10}, .ends = {ends}, .scheme = scheme, .count = 5, .deviations = 3}, terms});
      cases.push_back(
          {{.shape = {4, 10}, .ends = {ends}, .scheme = scheme, .count = 2, .deviations = 2},
           terms});
      cases.push_back({{.shape = {2, 4, 6}, .ends = {ends}, .scheme = scheme}, terms});
    }
  }
  for (const std::vector<std::int64_t>& shape : {std::vector<std::int64_t>{21}, {4, 6}}) {
    cases.push_back({{.shape = shape, .scheme = "LN2P", .deviations = 1}, open_term::flow});
    cases.push_back({{.shape = shape, .hopping_disorder = 0.5, .count = 2}});
  }
  cases.push_back({{HoppingGraph("stub"), {5}, {fixed}, 0, "LN2P"}, open_term::flow});
  for (GraphCase one : small_graphs()) {
    const Lattice lattice = lattice_of(one.parameters());
    one.scheme = lattice.has_shears() ? "ABC2" : "LF";
    one.count = lattice.is_matrix() ? 17 : 2;
    one.deviations = static_cast<int>(cases.size() % 3);
    one.hopping_disorder = cases.size() % 2 == 0 ? 0 : 0.4;
    cases.push_back({one, lattice.graph()->has_hermitian_bonds
                              ? open_term::all
                              : open_term::flow | open_term::dephasing});
  }
  for (const double power : {1.0, 1.5, 4.0, 2.0})
    cases.push_back(
        {{.shape = {37}, .deviations = 1}, open_term::all, power, power == 2 ? 0.7 : 0});
  return cases;
}

}  // namespace ddnls::test
