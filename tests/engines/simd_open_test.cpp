// An open lattice has the same bits on every vector target and any number of threads.

#include <gmock/gmock.h>

#include "cpu/engines.hpp"
#include "support/open_cases.hpp"

namespace ddnls::test {
namespace {

TEST(SimdOpen, EveryTargetHasTheSameBits) {
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (!target.fused_multiply_add) continue;
    const EngineUnderTest own{"", [&](const Program& program, Ensemble ensemble) {
                                return cpu::make_engine(program, std::move(ensemble), {2, &target});
                              }};
    for (const OpenCase& one : open_cases())
      ASSERT_TRUE(same_bits(one.after(2, own), one.after(2, tuned_engine()))) << target.name << one;
  }
}

TEST(SimdOpen, ThreadsShareALargeLattice) {
  const EngineUnderTest shared{"", [](const Program& program, Ensemble ensemble) {
                                 return cpu::make_engine(program, std::move(ensemble), {3});
                               }};
  for (const HoppingGraph& cell : {HoppingGraph(), HoppingGraph("kagome")}) {
    const OpenCase one{{.graph = cell, .shape = {110, 120}, .deviations = 1}};
    ASSERT_THAT(start(shared, one.parameters(), one.initial())->description(),
                testing::HasSubstr("3 threads"));
    EXPECT_TRUE(same_bits(one.after(2, shared), one.after(2, tuned_engine()))) << one;
  }
}

}  // namespace
}  // namespace ddnls::test
