// The general CPU engine's bits depend on neither its layout, its threads nor its vectors.

#include "cpu/engines.hpp"
#include "schemes/series.hpp"
#include "support/graphs.hpp"

namespace ddnls::test {
namespace {

EngineUnderTest sparse_engine(const cpu::VectorTarget& target, int threads,
                              std::string* description = nullptr) {
  return {"sparse", [&target, threads, description](const Program& program, Ensemble ensemble) {
            auto engine = cpu::make_engine(program, std::move(ensemble), {threads, &target});
            if (description != nullptr) *description = engine->description();
            return engine;
          }};
}

TEST(SimdGraph, EveryTargetHasTheSameBits) {
  for (const GraphCase& one : under_each_flow(small_graphs(), 1, 1, 0.5)) {
    const State wanted = one.after(2, tuned_engine());
    for (const cpu::VectorTarget& target : cpu::vector_targets()) {
      if (!target.fused_multiply_add) continue;
      EXPECT_TRUE(same_bits(one.after(2, sparse_engine(target, 1)), wanted)) << target.name << one;
    }
  }
}

TEST(SimdGraph, ARealizationHasItsOwnBitsAcrossTheLanes) {
  for (const double disorder : {0.0, 0.7}) {
    for (const GraphCase& one :
         under_each_flow({small_graphs()[10], small_graphs()[12]}, 45, 1, disorder)) {
      std::string description;
      const State all = one.after(3, sparse_engine(cpu::chosen_target(), 1, &description));
      EXPECT_TRUE(description.ends_with("across")) << description << one;
      for (const std::int64_t r : {0, 17, 44})
        EXPECT_TRUE(same_bits(slice(all, r, 1), evolve(tuned_engine(), one.parameters(),
                                                       slice(one.initial(), r, 1), 3)))
            << one;
    }
  }
}

TEST(SimdGraph, ThreadsShareALargeLatticeInRounds) {
  using enum Boundary;
  const std::vector<GraphCase> lattices{
      {HoppingGraph("kagome"), {150, 123}, {periodic}},
      {HoppingGraph("honeycomb"), {171, 150}, {fixed}, 0.1},
      {HoppingGraph(long_cell(Symmetry::real)), {30001}, {periodic}}};
  for (GraphCase one : under_each_flow(lattices, 1, 1)) {
    if (one.scheme == std::string_view("LN2P") || one.scheme == std::string_view("SABA2"))
      one.scheme = "LF";
    const State alone = one.after(2, tuned_engine());
    std::string description;
    EXPECT_TRUE(
        same_bits(one.after(2, sparse_engine(cpu::chosen_target(), 3, &description)), alone))
        << one;
    EXPECT_EQ(description.find("1 thread"), std::string::npos) << one;
    EXPECT_LT(orbit_distance(alone, one.after(2, reference_engine())), one.single ? 1e-5 : 1e-13)
        << one;
  }
}

TEST(SimdGraph, ALostRealizationLeavesTheNextAlone) {
  for (const GraphCase& one : under_each_flow({small_graphs()[0]}, 2, 0)) {
    State initial = one.initial();
    initial.epsilon[initial.sites - 1] = NAN;
    EXPECT_TRUE(same_bits(slice(evolve(tuned_engine(), one.parameters(), initial, 2), 1, 1),
                          slice(one.after(2, tuned_engine()), 1, 1)))
        << one;
  }
}

TEST(Series, IsTheExponentialToRounding) {
  using Complex = std::complex<long double>;
  for (const bool hermitian : {true, false}) {
    for (const double theta : {1e-6, 0.02, 0.3, 1.2, 1.6, 7.0}) {
      const auto [hop, pieces] = series_for(-theta / 3, 3, hermitian);
      for (int i = 0; i <= 40; ++i) {
        const Complex value = std::polar(3.0L, 0.157L * i);
        const Complex exponent = Complex(0, -1) * (hermitian ? value.real() : value);
        Complex sum = 1;
        for (int k = 0; k < hop.band; ++k)
          sum = 1.0L + exponent * sum * static_cast<long double>(hop.c[k]);
        const Complex wanted = std::exp(exponent * (-theta / 3.0L / pieces));
        EXPECT_LT(std::abs(sum - wanted), 5e-16) << theta << hermitian;
      }
    }
  }
}

}  // namespace
}  // namespace ddnls::test
