// What becomes of a unit cell or a matrix: its checks, its symmetry, its radius and its flux.

#include <gmock/gmock.h>

#include <numbers>

#include "ddnls/ddnls.hpp"
#include "model/excerpt.hpp"
#include "model/neighbours.hpp"
#include "support/graphs.hpp"

namespace ddnls::test {
namespace {

template <class Source>
std::string refusal_of_graph(const Source& source) try {
  return "accepted as " + HoppingGraph(source).name();
} catch (const InputError& error) {
  return error.what();
}

TEST(HoppingGraph, ABadCellIsRefusedWithItsCause) {
  const std::vector<std::pair<void (*)(UnitCell&), const char*>> faults{
      {[](UnitCell& c) { c.bonds.push_back(c.bonds[1]); }, "[1, 0, [1]] is listed twice"},
      {[](UnitCell& c) {
         c.bonds.push_back({0, 1, {-1}, 2});
       },
       "[0, 1, [-1]] is its conjugate"},
      {[](UnitCell& c) { c.bonds[0].to = 2; }, "its sites are 0 to 1"},
      {[](UnitCell& c) { c.bonds[0].to = 0; }, "give that in on_site"},
      {[](UnitCell& c) {
         c.bonds[0].cell = {0, 0};
       },
       "by 1 numbers"},
      {[](UnitCell& c) { c.bonds[0].cell = {INT64_MIN}; }, "longer than the limit"},
      {[](UnitCell& c) { c.bonds[0].value = NAN; }, "must be finite"},
      {[](UnitCell& c) { c.sites[1] = {HUGE_VAL}; }, "must be finite"},
      {[](UnitCell& c) {
         c.sites[1] = {0, 1};
       },
       "[0, 1] has 2"},
      {[](UnitCell& c) { c.sites.clear(); }, "has 0 sites"},
      {[](UnitCell& c) { c.vectors = {{0}}; }, "independent"},
      {[](UnitCell& c) {
         c.vectors = {{1}, {2}};
       },
       "independent"},
      {[](UnitCell& c) { c.on_site.pop_back(); }, "on_site has 1 values"},
      {[](UnitCell& c) {
         c.on_site[0] = {0, 1};
       },
       "needs hermitian = false"}};
  for (const auto& [spoil, cause] : faults) {
    UnitCell cell = long_cell(Symmetry::real);
    spoil(cell);
    EXPECT_THAT(refusal_of_graph(cell), testing::HasSubstr(cause));
  }
  EXPECT_THAT(refusal_of_graph(std::string_view("kagame")), testing::HasSubstr("kagome"));
  EXPECT_THAT(refusal_of_graph(HoppingMatrix{2, {{0, 2, 1}}}), testing::HasSubstr("outside"));
  EXPECT_THAT(refusal_of_graph(HoppingMatrix{2, {}, {1, 2, 3}}), testing::HasSubstr("positions"));
  EXPECT_THAT(refusal_of_graph(HoppingMatrix{1'000'000'000, {}}), testing::HasSubstr("from 1 to"));
}

TEST(HoppingGraph, RepeatedEntriesAddUpAndRoundingIsNoAsymmetry) {
  const HoppingGraph plain(HoppingMatrix{2, {{0, 1, -1}, {1, 0, -1}, {1, 1, 3}}});
  const HoppingGraph noisy(HoppingMatrix{
      2, {{1, 1, {3, 1e-17}}, {1, 0, -1 + 2e-16}, {0, 1, -0.25}, {1, 1, 0}, {0, 1, -0.75}}});
  EXPECT_EQ(noisy.name(), plain.name());
  EXPECT_TRUE(Graph::of(noisy)->hermitian && Graph::of(noisy)->real);
  const HoppingGraph skew(HoppingMatrix{2, {{0, 1, -1}, {1, 0, -1 + 1e-10}, {1, 1, 3}}});
  EXPECT_NE(skew.name(), plain.name());
  EXPECT_FALSE(Graph::of(skew)->hermitian);
}

TEST(HoppingGraph, ComesBackFromItsArrays) {
  for (const GraphCase& one : small_graphs()) {
    if (!one.graph) continue;
    GraphArrays arrays = arrays_of(*Graph::of(one.graph));
    EXPECT_EQ(Graph::of(graph_from(arrays))->radius, Graph::of(one.graph)->radius) << one;
    arrays.on_site[0] += 1;
    if (arrays.name.find(' ') == std::string::npos) continue;
    EXPECT_THROW(graph_from(arrays), InputError) << one;
  }
}

TEST(HoppingGraph, TheRadiusIsCloseAboveTheSpectrum) {
  HoppingMatrix star{401, {}};
  HoppingMatrix hadamard{256, {}};
  for (int l = 1; l <= 400; ++l) star.entries.insert(star.entries.end(), {{0, l, 1}, {l, 0, 1}});
  // Two such blocks off the diagonal have the eigenvalues +- sqrt(128).
  for (unsigned i = 0; i < 128 * 128; ++i) {
    const int l = static_cast<int>(i / 128);
    const int m = static_cast<int>(128 + i % 128);
    const double sign = std::popcount(i / 128 & i % 128) % 2 == 0 ? 1 : -1;
    hadamard.entries.insert(hadamard.entries.end(), {{l, m, sign}, {m, l, sign}});
  }
  for (const auto& [graph, radius] : {std::pair{HoppingGraph(star), 20.0},
                                      {HoppingGraph(hadamard), std::sqrt(128)},
                                      {HoppingGraph("kagome"), 4},
                                      {HoppingGraph("lieb"), std::sqrt(8)},
                                      {HoppingGraph("sawtooth"), 1 + std::sqrt(5)}}) {
    EXPECT_GE(Graph::of(graph)->radius, radius * (1 - 1e-13)) << graph.name();
    EXPECT_LE(Graph::of(graph)->radius, radius * 1.06) << graph.name();
  }
}

HoppingMatrix matrix_of_case(const GraphCase& one) {
  const State state = one.initial();
  return linear_operator(model_of(one.parameters()), view_of(state, 0));
}

TEST(HoppingGraph, TheBuiltInCellsJoinAllSitesThatAreOneApart) {
  for (const std::string_view name : built_in_cells()) {
    const HoppingGraph graph(name);
    const GraphCase one{graph, std::vector<std::int64_t>(Graph::of(graph)->axes, 4)};
    const HoppingMatrix matrix = matrix_of_case(one);
    std::set<std::pair<int, int>> bonds;
    for (const auto& [l, m, value] : matrix.entries) {
      if (value == -1.0) bonds.emplace(l, m);
    }
    EXPECT_EQ(std::ssize(bonds), 2 * count_bonds(lattice_of(one.parameters())));
    const auto at = [&](std::size_t l) {
      return std::complex(matrix.positions[2 * l], matrix.positions[2 * l + 1]);
    };
    for (int l = 0; l < matrix.sites; ++l) {
      for (int m = 0; m < l; ++m) {
        // The teeth of the saw are not joined.
        const bool teeth = name == "sawtooth" && l % 2 == 1 && m % 2 == 1;
        EXPECT_EQ(bonds.contains({l, m}), std::abs(at(l) - at(m)) < 1 + 1e-12 && !teeth)
            << name << l << m;
      }
    }
  }
}

TEST(HoppingGraph, EachTriangleHasHalfTheFluxAcrossAnySeam) {
  using enum Boundary;
  for (const std::vector<Boundary>& ends :
       {std::vector{fixed}, {periodic}, {fixed, periodic}, {periodic, fixed}}) {
    const double flux = ends.size() == 1 ? 7.0 / 30 : 0.137;
    std::map<std::pair<int, int>, std::complex<double>> h;
    for (const auto& [l, m, value] :
         matrix_of_case({HoppingGraph("triangular"), {5, 6}, ends, flux}).entries)
      h[{l, m}] = value;
    const auto site = [](int x, int y) { return x % 5 * 6 + y % 6; };
    int loops = 0;
    for (int i = 0; i < 60; ++i) {
      const int x = i / 12;
      const int y = i / 2 % 6;
      const int a = site(x + 1, y);
      const int b = i % 2 == 0 ? site(x, y + 1) : site(x + 1, y + 1);
      const int c = i % 2 == 0 ? site(x, y) : site(x, y + 1);
      if (!h.contains({b, a}) || !h.contains({c, b}) || !h.contains({a, c})) continue;
      ++loops;
      const std::complex<double> around = h[{a, c}] * h[{c, b}] * h[{b, a}];
      EXPECT_LT(std::abs(around + std::polar(1.0, std::numbers::pi * flux)), 1e-13) << i;
      EXPECT_EQ((h[{a, b}]), std::conj(h[{b, a}]));
    }
    EXPECT_GE(loops, 40);
  }
}

TEST(HoppingGraph, AWindowHasTheBondsOfTheWhole) {
  const GraphCase one{
      .graph = HoppingGraph("kagome"), .shape = {9, 8}, .flux = 0.1, .hopping_disorder = 1};
  State whole = one.initial();
  const Excerpt excerpt(one.parameters(), 170, 48);
  State part;
  excerpt.append(part, view_of(whole, 0));
  ASSERT_EQ(part.sites, 48);
  // Each site is known by its epsilon.
  std::map<std::pair<double, double>, std::complex<double>> entries;
  for (const auto& [l, m, value] : matrix_of_case(one).entries)
    entries[{whole.epsilon[l], whole.epsilon[m]}] = value;
  for (const auto& [l, m, value] :
       linear_operator(model_of(excerpt.parameters), view_of(part, 0)).entries)
    EXPECT_EQ(value, entries.at({part.epsilon[l], part.epsilon[m]}));
}

}  // namespace
}  // namespace ddnls::test
