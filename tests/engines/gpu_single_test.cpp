// The CUDA engines must give the CPU engine's exact bits in floats too.

#include "support/floats.hpp"
#include "support/gears.hpp"

namespace ddnls::test {
namespace {

class GpuSingle : public EngineFixture {
 protected:
  static void expect_same(const std::vector<BoxCase>& cases, std::int64_t steps) {
    ASSERT_FALSE(cases.empty());
    for (const BoxCase& one : cases)
      ASSERT_TRUE(same_bits(one.after(steps, GetParam()), one.after(steps, tuned_engine()))) << one;
  }
};

TEST_P(GpuSingle, ChainsWithEveryShortRunAndWithTiles) {
  expect_same(single_chains({1, 2, 17, 18, 19, 20, 21, 22, 23, 24}, 4, 1), 3);
  expect_same(single_chains({7, 262, 2050}, 1, 0), 3);
  expect_same(single_chains({2054}, 1, 1), 2);
}

TEST_P(GpuSingle, BoxesAndWholePowers) {
  expect_same(in_single(power_cases()), 2);
  if (GetParam().name == "elementwise") return;  // a box takes the box kernel all the same
  expect_same(in_single(cases_on({{3, 5}, {4, 16}, {2, 4, 6}}, 4, 1)), 2);
  expect_same(in_single(cases_on({{70, 66}, {14, 18, 22}}, 1, 0)), 2);
}

TEST_P(GpuSingle, TailsLargeAnglesAndProcessors) {
  expect_same(single_tails_and_angles(300), 12);
  expect_same(in_single({{setting("LN2P", 0.2), {30}, 2, 1},
                         {setting("LN2P", 0.2), {4, 6}, 1, 0},
                         {setting("AEO6BM", 0.2), {30}, 1, 0}}),
              3);
}

TEST_P(GpuSingle, AutoChangesPrecisionAsTheCpuDoes) {
  const bool fused = GetParam().name != "elementwise";
  Options options = automatic(fused ? 1200 : 20, 2);
  options.precision = Precision::automatic;
  options.tolerance = fused ? 2e-5 : 1e-3;
  options.beta = 0.1;
  const Result wanted = run(options);
  std::set<Precision> precisions;
  for (const Gear& gear : wanted.gears) precisions.insert(gear.precision);
  ASSERT_TRUE(precisions.contains(Precision::single_precision));
  ASSERT_TRUE(!fused || precisions.size() == 2);
  options.backend = Backend::cuda;
  options.kernel = fused ? Kernel::fused : Kernel::elementwise;
  expect_part_of(wanted, run(options));
}

INSTANTIATE_TEST_SUITE_P(, GpuSingle, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
