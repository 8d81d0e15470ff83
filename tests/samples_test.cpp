#include <gmock/gmock.h>

#include <cmath>

#include "model/limits.hpp"
#include "samples/schedule.hpp"
#include "samples/statistics.hpp"

namespace ddnls::test {
namespace {

std::vector<std::int64_t> schedule(const Parameters& parameters) {
  std::vector<std::int64_t> steps;
  for (std::int64_t step = 0; step <= parameters.steps; step = next_scheduled(parameters, step))
    steps.push_back(step);
  return steps;
}

TEST(Schedule, MeetsEachPowerOfTen) {
  Parameters parameters;
  parameters.tau = 0.25;
  parameters.steps = 400;
  parameters.samples_per_decade = 2;
  EXPECT_THAT(schedule(parameters), testing::ElementsAre(0, 1, 2, 4, 13, 40, 127, 400));
}

TEST(Schedule, IsTheSameFromAnyStepAndStaysWithinItsBound) {
  Parameters parameters;
  parameters.steps = limits::steps;
  for (const double tau : {1e-7, 0.1, -0.225, 30.0}) {
    for (const std::int64_t per_decade : {1, 10, 333}) {
      parameters.tau = tau;
      parameters.samples_per_decade = per_decade;
      const std::vector<std::int64_t> steps = schedule(parameters);
      EXPECT_LT(steps.size(), most_samples(parameters));
      for (std::size_t i = 1; i < steps.size(); ++i) {
        ASSERT_EQ(next_scheduled(parameters, steps[i] - 1), steps[i]);
        ASSERT_EQ(next_scheduled(parameters, (steps[i - 1] + steps[i]) / 2), steps[i]);
      }
    }
  }
}

TEST(Schedule, AllowsForRoundingAndNoMore) {
  EXPECT_EQ(steps_to_reach(1, 0.1), 10);
  EXPECT_EQ(steps_to_reach(2.1, 0.3), 7);
  EXPECT_EQ(steps_to_reach(1e10, 0.1), 1e11);
  EXPECT_EQ(steps_to_reach(1e10 + 0.01, 0.1), 1e11 + 1);
  EXPECT_EQ(steps_to_reach(1e-30, 0.1), 1);
}

TEST(LocalExponent, FindsBothSidesOfABrokenPowerLaw) {
  std::vector<double> times{0};
  std::vector<double> logs{0};
  for (int k = 0; k <= 60; ++k) {
    times.push_back(std::pow(10, k / 10.0));
    logs.push_back(k <= 30 ? k / 20.0 : 1.5 + (k - 30) / 30.0);
  }
  logs[10] = NAN;
  const std::vector<double> slopes = local_exponent(times, logs);
  EXPECT_TRUE(std::isnan(slopes[0]));
  EXPECT_TRUE(std::isnan(slopes[10]));
  for (const std::size_t i : {1, 11, 25}) EXPECT_NEAR(slopes[i], 0.5, 1e-12);
  for (const std::size_t i : {37, 61}) EXPECT_NEAR(slopes[i], 1.0 / 3, 1e-12);
  EXPECT_NEAR(slopes[31], 5.0 / 12, 0.02);
}

}  // namespace
}  // namespace ddnls::test
