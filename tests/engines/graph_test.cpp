// Unit cells, matrices and the saturation, on every engine.

#include "model/neighbours.hpp"
#include "support/factors.hpp"
#include "support/graphs.hpp"

namespace ddnls::test {
namespace {

class AnyLattice : public EngineFixture {
 protected:
  /// It also has the bits of the CPU.
  template <class After>
  static void expect_right(const After& after, bool single, double amplification = 1) {
    const State got = after(GetParam());
    EXPECT_TRUE(GetParam().reference ? testing::AssertionSuccess()
                                     : same_bits(got, after(tuned_engine())));
    const State wanted = after(GetParam().reference ? tuned_engine() : reference_engine());
    const double bound = amplification * (single ? 1e-5 : 2e-13);
    EXPECT_LT(orbit_distance(got, wanted), bound);
    EXPECT_LT(deviation_distance(got, wanted), 10 * bound);
  }

  static void expect_right(const std::vector<GraphCase>& cases) {
    for (const GraphCase& one : cases) {
      SCOPED_TRACE(one);
      expect_right([&](const EngineUnderTest& engine) { return one.after(2, engine); }, one.single);
    }
  }
};

TEST_P(AnyLattice, EachKindOfMatrixUnderEachFlow) {
  expect_right(under_each_flow(small_graphs(), 1, 0));
}

TEST_P(AnyLattice, BondsOfTheirOwnAndADeviation) {
  expect_right(under_each_flow(small_graphs(), 4, 1, 0.8));
}

TEST_P(AnyLattice, SeveralDeviations) {
  expect_right(under_each_flow({small_graphs()[0], small_graphs().back()}, 2, 3));
}

TEST_P(AnyLattice, MoreSitesThanABlockHasThreadsOrMemory) {
  expect_right(under_each_flow({{HoppingGraph("lieb"), {13, 14}}}, 1, 1));
  expect_right({{.graph = HoppingGraph("stub"), .shape = {1100}, .scheme = "QPN"}});
}

TEST_P(AnyLattice, AFullMatrixIsOneProduct) {
  for (const Symmetry symmetry : {Symmetry::real, Symmetry::hermitian, Symmetry::none}) {
    const GraphCase one{.graph = HoppingGraph(random_matrix(30, 1, symmetry)),
                        .scheme = "SABA2",
                        .count = 2,
                        .deviations = 1};
    // The longer step is squared up from a shorter one.
    for (const double tau : {0.1, 6.0}) {
      Parameters parameters = one.parameters();
      parameters.tau = tau;
      const State wanted = evolve(tuned_engine(), parameters, one.initial(), 1);
      parameters.hopping = Hopping::dense;
      const State got = evolve(GetParam(), parameters, one.initial(), 1);
      const double size = std::ranges::max(wanted.q);
      EXPECT_LT(orbit_distance(got, wanted), 1e-12 * size * size * size)
          << one << ", tau = " << tau;
    }
  }
}

TEST_P(AnyLattice, ThePowerTheFactorAndTheSaturation) {
  for (const GraphCase& one : under_each_flow({small_graphs()[0], small_graphs().back()}, 2, 1)) {
    SCOPED_TRACE(one);
    State initial = one.initial();
    initial.beta_factor = varied_factors(initial.q.size());
    // Some sites turn beyond the short polynomials.
    for (std::size_t l = 0; l < initial.q.size(); l += 17) initial.q[l] *= 3;
    for (const auto& [power, saturation] : {std::pair{2.0, 0.0}, {3, 0}, {2, 0.6}}) {
      Parameters parameters = one.parameters();
      parameters.power = power;
      parameters.saturation = saturation;
      expect_right(
          [&](const EngineUnderTest& engine) { return evolve(engine, parameters, initial, 2); },
          one.single, 30);
    }
  }
}

TEST_P(AnyLattice, TheSaturationOnChainsAndBoxes) {
  for (const std::vector<BoxCase>& cases : {cases_on({{21}, {6, 10}}, 2, 1), cases_on({{40}}, 1, 3),
                                            in_single(cases_on({{22}, {6, 10}}, 2, 1))}) {
    for (BoxCase one : cases) {
      SCOPED_TRACE(one);
      one.parameters.saturation = 1.7;
      expect_right([&](const EngineUnderTest& engine) { return one.after(2, engine); },
                   one.parameters.precision == Precision::single_precision);
    }
  }
}

TEST_P(AnyLattice, SumsFollowTheMatrixAndThePositions) {
  for (GraphCase one : small_graphs()) {
    one.scheme = "SABA2";
    one.hopping_disorder = 0.5;
    Parameters parameters = one.parameters();
    parameters.saturation = 0.4;
    State state = one.initial();
    for (std::size_t l = 0; l < state.q.size(); ++l) state.q[l] *= static_cast<double>(l % 5) / 3;
    const HoppingMatrix matrix = linear_operator(model_of(parameters), view_of(state, 0));
    const auto psi = [&](std::int64_t l) {
      return std::complex(state.q[l], state.p[l]) / std::sqrt(2);
    };
    double energy = 0;
    for (const auto& [l, m, value] : matrix.entries)
      energy += (std::conj(psi(l)) * value * psi(m)).real();
    const std::int64_t axes = std::ssize(matrix.positions) / state.sites;
    double norm = 0;
    double spread = 0;
    for (std::int64_t l = 0; l < state.sites; ++l) {
      const double w = std::norm(psi(l));
      norm += w;
      energy += 0.72 * (0.4 * w - std::log1p(0.4 * w)) / 0.16;
      for (std::int64_t i = 0; i < l * axes; ++i)
        spread += w * std::norm(psi(i / axes)) *
                  std::pow(matrix.positions[l * axes + i % axes] - matrix.positions[i], 2);
    }
    const Totals got = start(GetParam(), parameters, state)->measure().moments[0].orbit;
    EXPECT_NEAR(got.energy, energy, 1e-12) << one;
    EXPECT_NEAR(got.m2, spread / norm / norm, 1e-11) << one;
  }
}

INSTANTIATE_TEST_SUITE_P(, AnyLattice, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
