// The public API, without files.

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "ddnls/ddnls.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

Options small() {
  Options options;
  options.backend = Backend::cpu;
  options.sites = 64;
  options.tau = 0.1;
  return options;
}

TEST(Schemes, HaveTheStatedNumberOfFlows) {
  std::vector<std::size_t> counts;
  for (const Scheme& scheme : schemes()) counts.push_back(scheme.flows().size());
  EXPECT_THAT(counts, ElementsAre(3, 5, 7, 15, 29, 13, 37, 49, 45, 5, 37, 69, 13, 21, 41, 25, 41,
                                  45, 69, 4, 2));
}

TEST(Schemes, AreFoundUnderThePapersNames) {
  EXPECT_EQ(Scheme("abc6_[ss]").name(), "ABC6SS");
  EXPECT_EQ(Scheme("SS4_864").name(), "SS864");
  EXPECT_THAT([] { Scheme("RK4"); }, ThrowsMessage<InputError>(HasSubstr("AEO6BM")));
}

TEST(Schemes, MustBeConsistent) {
  using enum Part;
  const auto refusal = [](const std::vector<Flow>& flows, const char* reason) {
    EXPECT_THAT([&] { Scheme("mine", flows); }, ThrowsMessage<InputError>(HasSubstr(reason)));
  };
  refusal({{A, 0.5}, {H, 1}, {A, 0.4}}, "flow A sum to 0.9");
  refusal({{A, 1}, {B, 1}}, "Hamiltonian");
  refusal({{A, 1}, {H, 1}, {E, 1}, {O, 1}}, "Hamiltonian");
  refusal({}, "Hamiltonian");
  refusal({{A, 1}, {H, NAN}}, "nan");
  EXPECT_EQ(Scheme("mine", {{A, 0.25}, {H, 0}, {A, 0.25}, {H, 1}, {A, 0.5}}).flows(),
            Scheme("LF").flows());
}

TEST(RandomLattice, FollowsItsDistribution) {
  Options options = small();
  options.sites = 1000;
  options.packet_width = 501;
  options.density = 2;
  options.realizations = 100;
  options.steps = 0;
  const State state = run(options).state;
  double squares = 0;
  std::array<int, 8> octants{};
  for (std::size_t i = 0; i < state.q.size(); ++i) {
    ASSERT_LE(std::abs(state.epsilon[i]), 2);
    squares += state.epsilon[i] * state.epsilon[i];
    const bool excited = i % 1000 >= 249 && i % 1000 < 750;
    ASSERT_NEAR((state.q[i] * state.q[i] + state.p[i] * state.p[i]) / 2, excited ? 2 : 0, 2e-15);
    if (excited)
      ++octants.at(static_cast<int>(4 + 4 * std::atan2(state.p[i], state.q[i]) / std::numbers::pi));
  }
  EXPECT_NEAR(squares / 1e5, 4.0 / 3, 0.02);
  for (const int count : octants) EXPECT_NEAR(count, 50100.0 / 8, 350);
}

TEST(RandomLattice, ARealizationIsTheSameAloneInABatchAndOnALongerChain) {
  Options options = small();
  options.lyapunov = true;
  options.steps = 0;
  options.first_realization = 15;
  options.realizations = 4;
  const State batch = run(options).state;
  options.first_realization = 17;
  options.realizations = 1;
  EXPECT_TRUE(same_bits(run(options).state, slice(batch, 2, 1)));
  options.sites = 84;
  State longer = run(options).state;
  longer.sites = 1;
  longer = slice(longer, 10, 64);
  EXPECT_TRUE(same_bits(longer, slice(batch, 2, 1)));
  options.sites = 64;
  options.seed = 2;
  EXPECT_FALSE(same_bits(run(options).state, slice(batch, 2, 1)));
}

TEST(Run, TheStateDoesNotDependOnSamplingThreadsOrHowItBegan) {
  Options options = small();
  options.realizations = 5;
  options.lyapunov = true;
  options.steps = 300;
  options.threads = 1;
  const Result first = run(options);
  options.sample_every = 7;
  options.threads = 3;
  EXPECT_TRUE(same_bits(run(options).state, first.state));

  options.steps = 0;
  options.initial = run(options).state;
  options.steps = 300;
  EXPECT_EQ(orbit_distance(run(options).state, first.state), 0);
}

TEST(Run, TakesWholeSteps) {
  Options options = small();
  options.sample_every = 4;
  options.t_end = 1;
  EXPECT_THAT(run(options).step, ElementsAre(0, 4, 8, 10));
  options.t_end = 0.3;
  EXPECT_EQ(run(options).steps_done, 3);
  options.t_end = 0.30001;
  EXPECT_EQ(run(options).time.back(), 4 * 0.1);
  options.tau = -0.1;
  EXPECT_EQ(run(options).time.back(), 4 * -0.1);
  options.t_end = 0;
  EXPECT_THAT(run(options).step, ElementsAre(0));
}

TEST(Run, StopsWhenTheMonitorSaysSo) {
  Options options = small();
  options.steps = 1'000'000'000'000;
  const Result stopped =
      run(options, {[](const Progress& progress) { return progress.step < 100; }, {}});
  ASSERT_GE(stopped.steps_done, 100);
  options.steps = stopped.steps_done;
  EXPECT_TRUE(same_bits(run(options).state, stopped.state));
}

TEST(Run, LeavesNonFiniteRealizationsOutOfTheStatistics) {
  // B and C are unstable at this step, so the realization with the larger norm overflows first.
  Options options = small();
  options.scheme = Scheme("ABC2");
  options.beta = 0;
  options.tau = 3;
  options.steps = 100;
  options.first_realization = 40;
  options.initial = random_state(64, 2);
  for (std::size_t l = 0; l < 64; ++l) {
    options.initial->q[l] *= 1e45;
    options.initial->q[64 + l] *= 1e-45;
    options.initial->p[64 + l] *= 1e-45;
  }
  const Result result = run(options);
  ASSERT_THAT(result.non_finite, ElementsAre(40));
  EXPECT_TRUE(std::isnan(result.state.q[0]));
  EXPECT_EQ(result.statistics.at("non_finite_count").back(), 1);
  EXPECT_EQ(result.statistics.at("log10_m2_mean").back(),
            std::log10(result.observables.at("m2").values.back()));
  EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("energy error"), HasSubstr("drifting"),
                                           HasSubstr("realization 40 turned non-finite")));
}

TEST(Run, RefusesAnInconsistentState) {
  const auto refusal = [](const State& state, const char* reason) {
    Options options;
    options.lyapunov = true;
    options.initial = state;
    EXPECT_THAT([&] { run(options); }, ThrowsMessage<InputError>(HasSubstr(reason)));
  };
  refusal({}, "each array");
  refusal({2, {0, 0}, {1, 1}, {1}}, "each array");
  refusal({2, {0, NAN}, {1, 1}, {1, 1}}, "site 2");
  refusal({2, {0, 0}, {0, 0}, {0, 0}}, "norm");
  refusal({1, {0}, {1}, {1}, {0}, {0}}, "zero everywhere");
}

TEST(Simulation, FollowsTheSameTrajectoryAsARun) {
  Options options = small();
  options.realizations = 2;
  options.lyapunov = true;
  Simulation simulation(options);
  simulation.advance(7);
  EXPECT_EQ(simulation.state().realizations(), 2);
  simulation.advance_to(5);
  EXPECT_EQ(simulation.steps_done(), 50);
  EXPECT_THROW(simulation.advance_to(4), InputError);
  EXPECT_THROW(simulation.advance(-1), InputError);

  options.steps = 50;
  const Result result = run(options);
  EXPECT_TRUE(same_bits(simulation.state(), result.state));
  for (const auto& [name, values] : simulation.observables()) {
    EXPECT_EQ(values.at(1), result.observables.at(name).values.back()) << name;
  }
  EXPECT_THAT([&] { Simulation{options}; }, ThrowsMessage<InputError>(HasSubstr("--steps")));
}

TEST(Run, AStateRemembersItsModel) {
  Options first;
  first.beta = 3;
  first.tau = 0.01;
  first.steps = 1;
  Options second = first;
  second.initial = run(first).state;
  EXPECT_TRUE(run(second).warnings.empty());
  second.beta = Options().beta;
  EXPECT_NE(run(second).warnings.at(0).find("--beta 3"), std::string::npos);
  second.initial->model.erase("beta");
  EXPECT_TRUE(run(second).warnings.empty());
}

}  // namespace
}  // namespace ddnls::test
