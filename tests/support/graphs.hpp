#pragma once

// Runs on unit cells and matrices of each kind, with every site excited.

#include <random>

#include "model/random_lattice.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {

enum class Symmetry { real, hermitian, none };

/// Each pair of sites is joined with that probability. It has a diagonal too.
inline HoppingMatrix random_matrix(int sites, double share, Symmetry symmetry, unsigned seed = 1) {
  std::mt19937_64 random(seed);
  const auto uniform = [&] { return static_cast<double>(random() >> 11U) * 0x1p-52 - 1; };
  const double size = 1 / std::sqrt(1 + share * sites);
  const auto entry = [&] {
    const double re = uniform();
    return size * std::complex(re, symmetry == Symmetry::real ? 0 : uniform());
  };
  HoppingMatrix matrix{sites, {}};
  for (int l = 0; l < sites; ++l) {
    matrix.entries.push_back({l, l, symmetry == Symmetry::none ? entry() : uniform()});
    for (int m = 0; m < l; ++m) {
      if (std::abs(uniform()) > share) continue;
      const std::complex<double> value = entry();
      matrix.entries.push_back({l, m, value});
      matrix.entries.push_back({m, l, symmetry == Symmetry::none ? entry() : std::conj(value)});
    }
  }
  return matrix;
}

/// Two sites, a diagonal, and bonds that reach three cells.
inline UnitCell long_cell(Symmetry symmetry) {
  const double im = symmetry == Symmetry::hermitian ? 0.4 : 0;
  return {{{1}},
          {{0}, {0.4}},
          {{0, 1, {0}, -1}, {1, 0, {1}, {-0.6, im}}, {0, 0, {3}, 0.2}, {1, 1, {-2}, {0.1, -im}}},
          {0.3, {-0.5, symmetry == Symmetry::none ? -0.2 : 0}},
          symmetry != Symmetry::none};
}

struct GraphCase {
  HoppingGraph graph;
  std::vector<std::int64_t> shape = {};  ///< in cells
  std::vector<Boundary> ends = {Boundary::fixed};
  double flux = 0;
  const char* scheme = "ABC4Y";
  double hopping_disorder = 0;
  std::int64_t count = 1;
  int deviations = 0;
  bool single = false;

  [[nodiscard]] Parameters parameters() const {
    Parameters p = setting(scheme, 0.05, ends[0]);
    p.lattice = graph;
    p.sites = (graph ? Graph::of(graph)->size() : 1) * Lattice::box(shape, {}).sites;
    if (shape.size() > 1) p.shape = shape;
    if (ends.size() > 1) p.boundaries = ends;
    p.flux = flux;
    p.disorder = 2;
    p.hopping_disorder = hopping_disorder;
    p.density = 0.7;
    p.packet_width = shape.empty() ? p.sites : std::ranges::max(shape);
    p.precision = single ? Precision::single_precision : Precision::double_precision;
    return p;
  }

  [[nodiscard]] State initial() const {
    State state = random_lattice(parameters(), 0, count);
    add_random_deviations(state, lattice_of(parameters()), 1, 0, deviations);
    return state;
  }

  [[nodiscard]] State after(std::int64_t steps, const EngineUnderTest& engine) const {
    return evolve(engine, parameters(), initial(), steps);
  }

  friend std::ostream& operator<<(std::ostream& out, const GraphCase& one) {
    return out << one.graph.name() << ", " << one.parameters().sites << " sites, " << one.scheme
               << ", flux " << one.flux << ", D = " << one.hopping_disorder << ", " << one.count
               << " realizations, " << one.deviations << " deviations"
               << (one.single ? ", floats" : "");
  }
};

/// Sides around the width of a slice, rings shorter than a bond, and each kind of H.
inline std::vector<GraphCase> small_graphs() {
  using enum Boundary;
  std::vector<GraphCase> cases{{HoppingGraph("kagome"), {5, 7}},
                               {HoppingGraph("kagome"), {3, 11}, {periodic, fixed}, 0.13},
                               {HoppingGraph("honeycomb"), {4, 9}, {periodic}, 5.0 / 36},
                               {HoppingGraph("triangular"), {1, 2}, {periodic}},
                               {HoppingGraph("diamond"), {33}, {periodic}},
                               {HoppingGraph("sawtooth"), {16}, {fixed}, 0.3},
                               {HoppingGraph(), {6, 7}, {fixed}, 0.21},
                               {HoppingGraph(), {3, 4, 5}, {fixed, periodic, fixed}},
                               {HoppingGraph(HoppingMatrix{3, {}})}};
  for (const Symmetry symmetry : {Symmetry::real, Symmetry::hermitian, Symmetry::none}) {
    cases.push_back(
        {HoppingGraph(long_cell(symmetry)), {symmetry == Symmetry::real ? 2 : 19}, {periodic}});
    cases.push_back({HoppingGraph(random_matrix(37, 0.1, symmetry))});
  }
  return cases;
}

/// Each lattice under each kind of flow that it takes, in floats too.
inline std::vector<GraphCase> under_each_flow(const std::vector<GraphCase>& lattices,
                                              std::int64_t count, int deviations,
                                              double hopping_disorder = 0) {
  std::vector<GraphCase> cases;
  for (GraphCase one : lattices) {
    one.count = count;
    one.deviations = deviations;
    one.hopping_disorder = hopping_disorder;
    const bool shears = lattice_of(one.parameters()).has_shears();
    for (const char* scheme : {"SABA2", shears ? "ABC4Y" : "LN2P", "QPN"}) {
      one.scheme = scheme;
      if (!shears && scheme == std::string_view("QPN")) continue;
      cases.push_back(one);
      if (!shears || deviations > 1 || scheme == std::string_view("SABA2")) continue;
      cases.push_back(one);
      cases.back().single = true;
    }
  }
  return cases;
}

}  // namespace ddnls::test
