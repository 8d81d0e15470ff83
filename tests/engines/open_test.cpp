// Loss, sources, drives, noise and time averages, on every engine.

#include "cpu/engines.hpp"
#include "sums/averages.hpp"
#include "support/open_cases.hpp"

namespace ddnls::test {
namespace {

using OpenLattice = EngineFixture;

TEST_P(OpenLattice, AgreesWithTheReferenceAndHasTheBitsOfTheCpu) {
  if (GetParam().reference) GTEST_SKIP() << "the other engines are held to this one";
  for (const OpenCase& one : open_cases()) {
    const State got = one.after(3, GetParam());
    ASSERT_TRUE(same_bits(got, one.after(3, tuned_engine()))) << one;
    const State wanted = one.after(3, reference_engine());
    ASSERT_LT(orbit_distance(got, wanted), 2e-13) << one;
    ASSERT_LT(deviation_distance(got, wanted), 1e-12) << one;
  }
}

TEST_P(OpenLattice, TheDenseHoppingTakesEveryTerm) {
  for (const unsigned terms : {open_term::flow, open_term::all}) {
    OpenCase one{{.shape = {13}, .scheme = "SABA2", .count = 2, .deviations = 2}, terms};
    const State wanted = one.after(3, tuned_engine());
    one.hopping = Hopping::dense;
    const State got = one.after(3, GetParam());
    EXPECT_LT(orbit_distance(got, wanted), 1e-13) << one;
    EXPECT_LT(deviation_distance(got, wanted), 1e-12) << one;
  }
}

TEST_P(OpenLattice, TheDeviationIsTheDerivativeOfTheStep) {
  for (const double power : {2.0, 3.0, 0.0}) {
    const OpenCase one{{.shape = {9}, .deviations = 1},
                       open_term::all,
                       power == 0 ? 2 : power,
                       power == 0 ? 0.7 : 0};
    const State start = one.initial();
    constexpr double nudge = 1e-6;
    std::vector<State> ends;
    for (const double sign : {0, 1, -1}) {
      State moved = start;
      for (std::size_t l = 0; l < start.q.size(); ++l) {
        moved.q[l] += sign * nudge * start.dq[l];
        moved.p[l] += sign * nudge * start.dp[l];
      }
      ends.push_back(evolve(GetParam(), one.parameters(), moved, 4));
    }
    for (std::size_t l = 0; l < start.q.size(); ++l) {
      EXPECT_NEAR(ends[0].dq[l], (ends[1].q[l] - ends[2].q[l]) / (2 * nudge), 1e-8) << one;
      EXPECT_NEAR(ends[0].dp[l], (ends[1].p[l] - ends[2].p[l]) / (2 * nudge), 1e-8) << one;
    }
  }
}

TEST_P(OpenLattice, ARealizationThatIsLostLeavesTheOthersAlone) {
  const OpenCase one{{.shape = {6}, .count = 3}};
  State start = one.initial();
  const State wanted = evolve(GetParam(), one.parameters(), start, 3);
  std::fill_n(start.q.begin() + 6, 6, NAN);
  const State got = evolve(GetParam(), one.parameters(), start, 3);
  for (const int r : {0, 2}) EXPECT_TRUE(same_bits(slice(got, r, 1), slice(wanted, r, 1)));
}

TEST_P(OpenLattice, SumsTheFinishedStatesOfTheCpu) {
  if (GetParam().reference) GTEST_SKIP() << "it has other bits";
  std::vector<OpenCase> cases{
      {{.shape = {33}, .count = 4}, 0},
      {{.shape = {20}, .scheme = "LN2P", .single = true}, 0},
      {{.shape = {6, 4}, .ends = {Boundary::periodic}, .deviations = 1}, open_term::flow},
      {{HoppingGraph(long_cell(Symmetry::hermitian)), {7}, {Boundary::periodic}, 0, "LF"}},
      {{HoppingGraph(random_matrix(11, 0.3, Symmetry::real))}, open_term::drives, 3}};
  for (const OpenCase& one : cases) {
    Parameters parameters = one.parameters();
    parameters.average_every = 1;
    const State initial = one.initial();
    parameters.site_tables = further_tables_in(initial);
    const std::int64_t count = initial.realizations();
    std::vector<double> wanted(count * sums_a_realization(parameters));
    const EngineUnderTest summing{"", [&](const Program& program, Ensemble ensemble) {
                                    ensemble.sums.resize(wanted.size());
                                    return GetParam().make(program, std::move(ensemble));
                                  }};
    const auto engine = start(summing, parameters, initial);
    for (std::int64_t steps = 1; steps <= 2; ++steps) {
      engine->advance(1);
      engine->add_to_sums();
      const State finished = evolve(tuned_engine(), parameters, initial, steps);
      for (std::int64_t r = 0; r < count; ++r)
        add_site_flows(model_of(parameters), view_of(finished, r), rows_of(wanted, count, r, 1));
    }
    EXPECT_EQ(engine->ensemble().sums, wanted) << one;
  }
}

INSTANTIATE_TEST_SUITE_P(, OpenLattice, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
