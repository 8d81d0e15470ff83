// A factor of beta at each site, on every engine.

#include "support/factors.hpp"

namespace ddnls::test {
namespace {

class BetaFactor : public EngineFixture {
 protected:
  /// Short runs, full ones and tiles; bonds, boxes and powers; up to three deviations; and floats.
  static std::vector<BoxCase> cases() {
    std::vector<BoxCase> all;
    for (const std::vector<BoxCase>& more :
         {cases_on({{21}, {6, 10}}, 3, 1), cases_on({{40}, {2, 4, 6}}, 1, 0),
          cases_on({{14}}, 2, 3), power_cases(), in_single(cases_on({{22}, {6, 10}}, 2, 1)),
          in_single(power_cases()), single_chains({48}, 1, 0)})
      all.insert(all.end(), more.begin(), more.end());
    all.emplace_back(setting("AEO4BM", 0.1), Shape{2060}, 1, 0);
    all.emplace_back(setting("ABC4Y", 0.1), Shape{2054}, 1, 1);
    all.emplace_back(setting("LN2P", 0.1), Shape{30}, 1, 1);
    return all;
  }
};

TEST_P(BetaFactor, AgreesWithTheReferenceAndHasTheBitsOfTheCpu) {
  if (GetParam().reference) GTEST_SKIP() << "the other engines are held to this one";
  for (const BoxCase& one : with_factors(cases())) {
    const State got = one.after(2, GetParam());
    ASSERT_TRUE(same_bits(got, one.after(2, tuned_engine()))) << one;
    // The fast site of the other powers amplifies the rounding.
    const bool single = one.parameters.precision == Precision::single_precision;
    const double bound = (single ? 1e-5 : 1e-13) * (one.parameters.power == 2 ? 1 : 1e3);
    const State wanted = one.after(2, reference_engine());
    ASSERT_LT(orbit_distance(got, wanted), bound) << one;
    ASSERT_LT(deviation_distance(got, wanted), 100 * bound) << one;
  }
}

TEST_P(BetaFactor, AFactorOfTwoEverywhereIsTwiceBeta) {
  for (BoxCase one : cases()) {
    const State wanted = one.after(1, GetParam().reference ? GetParam() : tuned_engine());
    one.parameters.beta /= 2;
    one.initial.beta_factor.assign(one.initial.q.size(), 2);
    State got = one.after(1, GetParam());
    got.beta_factor.clear();
    ASSERT_TRUE(same_bits(got, wanted)) << one;
  }
}

TEST_P(BetaFactor, CountsInTheEnergyAndInThePeaks) {
  State state = random_state(300, 1);
  state.beta_factor = varied_factors(300);
  double energy = 0;
  double highest = -HUGE_VAL;
  for (std::size_t l = 0; l < 300; ++l) {
    const double w = (state.q[l] * state.q[l] + state.p[l] * state.p[l]) / 2;
    energy += state.epsilon[l] * w + 0.36 * state.beta_factor[l] * w * w;
    if (l > 0) energy -= state.q[l] * state.q[l - 1] + state.p[l] * state.p[l - 1];
    highest = std::max(highest, state.epsilon[l] + 0.72 * state.beta_factor[l] * w);
  }
  const auto engine = start(GetParam(), setting("ABC2", 0.1), state);
  EXPECT_NEAR(engine->measure().moments[0].orbit.energy, energy, 1e-12);
  EXPECT_NEAR(dynamic_cast<ProgramEngine&>(*engine).peaks({9, 1})[0].highest, highest, 1e-15);
}

INSTANTIATE_TEST_SUITE_P(, BetaFactor, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
