// Long runs: the paper's errors, the norm, the choice of the step, and the Lyapunov exponent.

#include <algorithm>
#include <cmath>

#include "ddnls/ddnls.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {
namespace {

Options on_cpu() {
  Options options;
  options.backend = Backend::cpu;
  options.threads = 1;
  return options;
}

Options paper_case(const char* scheme, double tau, double t_end) {
  Options options = on_cpu();
  options.initial = read_state(source_directory / "examples/paper_case.csv");
  options.scheme = Scheme(scheme);
  options.tau = tau;
  options.t_end = t_end;
  options.samples_per_decade = 200;
  return options;
}

double largest(const Result& result, const char* name) {
  EXPECT_TRUE(result.non_finite.empty());
  const std::vector<double>& values = result.observables.at(name).values;
  return *std::max_element(values.begin(), values.end());
}

TEST(PaperCase, ThePapersStepsGiveItsEnergyError) {
  for (const auto& [scheme, tau] : {std::pair{"LF", 0.0025},
                                    {"SABA2", 0.01},
                                    {"S4", 0.05},
                                    {"ABA864", 0.175},
                                    {"S6", 0.25},
                                    {"ABC4Y", 0.05},
                                    {"SS4", 0.05},
                                    {"SS864", 0.125},
                                    {"ABC6SS", 0.225}}) {
    const Result result = run(paper_case(scheme, tau, 1e3));
    EXPECT_NEAR(result.observables.at("energy")(0, 0), -28.501, 1e-3);
    EXPECT_LE(largest(result, "energy_error"), 2e-5) << scheme;
    EXPECT_GE(largest(result, "energy_error"), 1e-7) << scheme;
  }
}

TEST(PaperCase, BandedHoppingKeepsTheNorm) {
  EXPECT_LE(largest(run(paper_case("ABA864", 0.175, 1e5)), "norm_error"), 1e-11);
}

TEST(PaperCase, BondRotationsKeepTheNorm) {
  EXPECT_LE(largest(run(paper_case("AEO6BM", 0.25, 1e6)), "norm_error"), 2e-12);
}

TEST(Tolerance, IsMetOnOtherRealizationsThanThePilots) {
  struct Case {
    double disorder;
    double beta;
    const char* scheme;
    double tolerance;
    double t_end;
  };
  for (const Case& c : {Case{4, 0.72, "AEO6BM", 1e-6, 1e4},
                        {15, 0.72, "AEO6BM", 1e-6, 3e3},
                        {4, 30, "AEO6BM", 1e-6, 3e3},
                        {4, -5, "ABC6SS", 1e-6, 3e3},
                        {4, 0.72, "BM6", 1e-10, 1e3},
                        {4, 0.72, "LF", 1e-4, 1e3}}) {
    Options options = on_cpu();
    options.sites = 128;
    options.realizations = 4;
    options.first_realization = 100;
    options.disorder = c.disorder;
    options.beta = c.beta;
    options.scheme = Scheme(c.scheme);
    options.tolerance = c.tolerance;
    options.t_end = c.t_end;
    const double error = largest(run(options), "scaled_energy_error");
    EXPECT_LT(error, c.tolerance) << c.disorder << ' ' << c.beta << ' ' << c.scheme;
    // Where the pilot sets the step, and not the guard against drift, it is not wasteful.
    if (c.beta == 0.72) {
      EXPECT_GT(error, c.tolerance / 50) << c.disorder << ' ' << c.scheme;
    }
  }
}

TEST(Tolerance, ChoosesTheSameStepForEveryShardAndLength) {
  Options options = on_cpu();
  options.steps = 0;
  const double tau = run(options).parameters.tau;
  options.first_realization = 17;
  options.realizations = 3;
  options.sites = 4001;
  options.lyapunov = true;
  options.backend = Backend::reference;
  EXPECT_EQ(run(options).parameters.tau, tau);
}

TEST(Tolerance, StaysBelowTheClimbOnThePaperCase) {
  Options options = paper_case("AEO6BM", 0, 0);
  options.tau.reset();
  const double tau = run(options).parameters.tau;
  EXPECT_LE(tau, 0.25);
  EXPECT_GE(tau, 0.2);
}

TEST(Lyapunov, DecaysAtLeastAsOneOverTimeWithoutNonlinearity) {
  Options options = on_cpu();
  options.sites = 100;
  options.tau = 0.2;
  options.t_end = 1e4;
  options.lyapunov = true;
  const auto growth = [&] {
    const Result result = run(options);
    double most = 0;
    for (std::size_t i = 0; i < result.time.size(); ++i) {
      most = std::max(most, std::abs(result.observables.at("lyapunov").values[i] * result.time[i]));
    }
    return most;
  };
  EXPECT_GT(growth(), 100);
  options.beta = 0;
  EXPECT_LT(growth(), 1e-12);
  options.scheme = Scheme("ABC6SS");
  EXPECT_LT(growth(), 1e-4);
}

TEST(Lyapunov, IsTheRateAtWhichNearbyOrbitsPart) {
  Options options = on_cpu();
  options.initial = read_state(source_directory / "tests/data/lattice14_deviation.csv");
  options.tau = 0.1;
  options.t_end = 40;
  options.lyapunov = true;
  const Result result = run(options);

  State& nearby = *options.initial;
  double before = 0;
  for (std::size_t l = 0; l < 14; ++l) {
    nearby.q[l] += 1e-9 * nearby.dq[l];
    nearby.p[l] += 1e-9 * nearby.dp[l];
    before = std::hypot(before, 1e-9 * nearby.dq[l], 1e-9 * nearby.dp[l]);
  }
  const State other = run(options).state;
  double after = 0;
  for (std::size_t l = 0; l < 14; ++l) {
    after = std::hypot(after, other.q[l] - result.state.q[l], other.p[l] - result.state.p[l]);
  }
  EXPECT_NEAR(result.observables.at("lyapunov").values.back(), std::log(after / before) / 40, 1e-6);
  for (std::size_t l = 0; l < 14; ++l) {
    EXPECT_NEAR(result.state.dq[l], (other.q[l] - result.state.q[l]) / after, 1e-4);
  }
}

}  // namespace
}  // namespace ddnls::test
