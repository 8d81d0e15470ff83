// The power function of the nonlinearity, against the C library's in long double.

#include <gtest/gtest.h>

#include <random>

#include "model/nonlinearity.hpp"

namespace ddnls::test {
namespace {

TEST(Power, IsAccurateOverItsWholeRange) {
  std::mt19937_64 random(13);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (const double sigma :
       {1e-6, 0.1, 0.5, 1.0, 1.5, 1.999, 3.0, 4.0, 4.4, 7.0, 8.0, 9.0, 100.0}) {
    const Nonlinearity nonlinearity{1, sigma};
    for (int i = 0; i < 2000; ++i) {
      const double w = std::exp2(std::min(200 / sigma, 900.0) * std::pow(uniform(random), 5));
      // Where sigma < 2, rounding sigma / 2 - 1 is the same as a slightly other sigma.
      const long double exact =
          std::pow(static_cast<long double>(w), 1.0L + nonlinearity.power.excess);
      ASSERT_LT(std::abs(nonlinearity.shift(w) / exact - 1), (4 + sigma) * 0x1p-53)
          << w << " to " << sigma << " / 2";
    }
  }
}

TEST(Power, IsZeroAtZeroAndNeverSubnormal) {
  for (const double sigma : {1e-6, 0.5, 1.0, 3.0, 4.0, 6.5, 100.0}) {
    const Nonlinearity nonlinearity{1, sigma};
    EXPECT_EQ(nonlinearity.shift(0), 0);
    for (int exponent = -1074; exponent < 0; ++exponent)
      ASSERT_NE(std::fpclassify(nonlinearity.shift(std::ldexp(1, exponent))), FP_SUBNORMAL);
  }
}

}  // namespace
}  // namespace ddnls::test
