// However a box is cut into lanes, tiles, rounds and the parts of threads, it has the same bits.

#include "cpu/engines.hpp"
#include "support/awkward_cases.hpp"
#include "support/boxes.hpp"

namespace ddnls::test {
namespace {

EngineUnderTest box_engine(const cpu::VectorTarget& target, int threads, std::int64_t block_sites) {
  return {"simd", [=, &target](const Program& program, Ensemble ensemble) {
            return cpu::make_engine(program, std::move(ensemble), {threads, &target, block_sites});
          }};
}

void expect_all_agree(const BoxCase& one, std::int64_t steps, double rounding = 2e-13) {
  const State tuned = one.after(steps, tuned_engine());
  const State reference = one.after(steps, reference_engine());
  ASSERT_LT(orbit_distance(tuned, reference), rounding) << one;
  ASSERT_LT(deviation_distance(tuned, reference), 50 * rounding) << one;
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (!target.fused_multiply_add) continue;
    for (const auto& [threads, block_sites] : {std::pair{1, 0}, {1, 48}, {3, 160}}) {
      ASSERT_TRUE(same_bits(one.after(steps, box_engine(target, threads, block_sites)), tuned))
          << one << "; " << target.name << ", " << threads << " threads, blocks of " << block_sites;
    }
  }
}

TEST(SimdBox, AwkwardShapes) {
  for (const BoxCase& one : cases_on(small_shapes, 1, 0)) expect_all_agree(one, 4);
  for (const BoxCase& one : cases_on(small_shapes, 9, 1)) expect_all_agree(one, 2);
}

TEST(SimdBox, ChainsWithBondsOfEveryLength) {
  std::vector<Shape> shapes{{997}, {1000}, {4001}};
  for (std::int64_t sites = 1; sites <= 70; ++sites) shapes.push_back({sites});
  for (const BoxCase& one : cases_on(shapes, 2, 1)) {
    if (!one.initial.hopping_1.empty()) expect_all_agree(one, 3);
  }
}

TEST(SimdBox, TilesRoundsAndThreads) {
  const std::vector<Shape> shapes{{26, 128},    {31, 67},    {50, 10}, {3, 530},
                                  {24, 10, 16}, {17, 23, 7}, {4, 64},  {2, 4, 144}};
  for (const BoxCase& one : cases_on(shapes, 1, 0)) expect_all_agree(one, 9);
  for (const BoxCase& one : cases_on(shapes, 1, 1)) expect_all_agree(one, 2);
}

TEST(SimdBox, EverySchemeAndIrregularOnes) {
  std::vector<Scheme> all = irregular_schemes();
  all.insert(all.end(), schemes().begin(), schemes().end());
  for (const Scheme& scheme : all) {
    for (const Boundary boundary : boundaries) {
      Parameters parameters = setting("LF", 0.1, boundary);
      parameters.scheme = scheme;
      expect_all_agree({parameters, {26, 14}, 1, 1}, 2, 1e-12);
      expect_all_agree({parameters, {4, 6, 6}, 1, 0}, 2, 1e-12);
    }
  }
}

TEST(SimdBox, EveryKindOfPower) {
  for (const BoxCase& one : power_cases()) expect_all_agree(one, 2, 1e-11);
}

TEST(SimdBox, SeveralDeviationsOnChainsAndBoxes) {
  // Short and long blocks, tiles, and more vectors than take a stage together.
  for (const BoxCase& one :
       cases_on({{5}, {61}, {1000}, {4001}, {7, 13}, {26, 50}, {4, 6, 18}}, 2, 5))
    expect_all_agree(one, 3);
  for (const BoxCase& one : cases_on({{30}, {700}}, 1, 50)) expect_all_agree(one, 2);
  for (const BoxCase& one : power_cases(2)) expect_all_agree(one, 2, 1e-11);
  for (const char* scheme : {"AEO6BM", "ABA864", "LN4P"})
    expect_all_agree({setting(scheme, 0.12), {90}, 3, 4}, 40, 1e-11);
}

TEST(SimdBox, ThreadsShareOnePlane) {
  const BoxCase one(setting("AEO6BM", 0.1), {128, 128}, 1, 0);
  const auto engine = start(box_engine(cpu::chosen_target(), 2, 0), one.parameters, one.initial);
  EXPECT_TRUE(engine->description().ends_with("2 threads"));
}

TEST(SimdBox, ANonFiniteRealizationLeavesTheOthersAlone) {
  for (BoxCase one : cases_on({{5, 7}, {4, 6}}, 20, 0)) {
    const State intact = one.after(3, tuned_engine());
    one.initial.q[one.initial.sites - 1] = NAN;
    EXPECT_TRUE(same_bits(slice(one.after(3, tuned_engine()), 1, 19), slice(intact, 1, 19))) << one;
  }
}

}  // namespace
}  // namespace ddnls::test
