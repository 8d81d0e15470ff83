// The tuned engine against the reference, and against itself in every configuration.

#include <bit>
#include <cfenv>
#include <cmath>

#include "cpu/engines.hpp"
#include "support/awkward_cases.hpp"

namespace ddnls::test {
namespace {

EngineUnderTest simd(const cpu::VectorTarget& target, int threads, std::int64_t block_sites) {
  return {std::string(target.name), [=, &target](const Program& program, Ensemble ensemble) {
            return cpu::make_engine(program, std::move(ensemble), {threads, &target, block_sites});
          }};
}

void expect_agreement(const Parameters& parameters, const State& initial, std::int64_t steps,
                      double bound = 1e-13) {
  if (!applies(parameters, initial.sites)) return;
  SCOPED_TRACE(testing::Message() << parameters.scheme.name() << ", " << initial.sites << " sites, "
                                  << initial.realizations() << " realizations, boundary "
                                  << static_cast<int>(parameters.boundary));
  const State wanted = evolve(reference_engine(), parameters, initial, steps);
  const State got = evolve(tuned_engine(), parameters, initial, steps);
  ASSERT_LT(orbit_distance(got, wanted), bound);
  ASSERT_LT(deviation_distance(got, wanted), 10 * bound);
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    for (const auto& [threads, block_sites] : {std::pair{1, 64}, {3, 200}, {2, 1 << 20}}) {
      const State other = evolve(simd(target, threads, block_sites), parameters, initial, steps);
      if (target.fused_multiply_add) {
        ASSERT_TRUE(same_bits(other, got)) << target.name << ", blocks of " << block_sites;
      } else {
        ASSERT_LT(orbit_distance(other, wanted), bound) << target.name;
      }
    }
  }
}

TEST(SimdEngine, SumsHaveTheBitsOfEachSitesOwnTerms) {
  for (const std::int64_t sites : {1, 2, 9, 64, 255, 256, 257, 1031}) {
    State state = random_state(sites, 1);
    for (std::int64_t l = sites / 3; l < sites / 2; ++l) {
      state.q[l] *= l % 32 < 16 ? 0 : 1e-60;
      state.p[l] *= l % 32 < 16 ? 0 : 1e-60;
    }
    for (const Boundary boundary : boundaries) {
      const Field field = orbit_of({{sites, boundary}, {0.72}}, view_of(state, 0));
      Totals passes[2];
      for (const int pass : {0, 1}) {
        for (std::int64_t begin = 0; begin < sites; begin += 256) {
          Totals part;
          for (std::int64_t l = begin; l < std::min(sites, begin + 256); ++l)
            pass == 0 ? field.first_pass(l, part) : field.second_pass(l, passes[0], part);
          passes[pass] = passes[pass] + part;
        }
      }
      using Bits = std::array<std::uint64_t, sizeof(Totals) / 8>;
      for (const cpu::VectorTarget& target : cpu::vector_targets()) {
        if (!target.fused_multiply_add) continue;
        EXPECT_EQ(std::bit_cast<Bits>(target.sum_over_sites(field, true)),
                  std::bit_cast<Bits>(passes[0] + passes[1]))
            << target.name << ", " << sites;
      }
    }
  }
}

TEST(SimdEngine, PeaksAreThoseOfEachSite) {
  for (const std::vector<std::int64_t>& shape :
       {std::vector<std::int64_t>{1}, {7}, {131}, {9, 13}, {5, 3, 22}}) {
    const Model model{Lattice::box(shape, Boundary::fixed), {-0.72}};
    State state = random_state(model.lattice.sites, 1, 2);
    state.q.back() = shape.size() == 2 ? NAN : state.q.back();
    for (const PeakQuery query : {PeakQuery{2, 0.9}, {40, 1e-3}, {1, 100}}) {
      using Bits = std::array<std::uint64_t, sizeof(Peaks) / 8>;
      for (const cpu::VectorTarget& target : cpu::vector_targets()) {
        EXPECT_EQ(std::bit_cast<Bits>(target.find_peaks(model, view_of(state, 0), 1, query)),
                  std::bit_cast<Bits>(find_peaks(model, view_of(state, 0), 1, query)))
            << target.name << ", " << model.lattice.sites;
      }
    }
  }
}

TEST(SimdEngine, TakesUpAStateThatItsCallerHasChanged) {
  const State one = random_state(40, 1);
  const State other = evolve(tuned_engine(), setting("LF", 0.3), one, 1);
  const auto engine = start(tuned_engine(), setting("QPN", 0.1), one);
  const auto wanted = start(tuned_engine(), setting("QPN", 0.1), other);
  for (Engine* each : {engine.get(), wanted.get()}) each->advance(2);
  engine->ensemble() = wanted->ensemble();
  for (Engine* each : {engine.get(), wanted.get()}) each->advance(2);
  EXPECT_TRUE(same_bits(engine->ensemble().state, wanted->ensemble().state));
}

TEST(SimdEngine, EverySizeAroundTheVectorAndTileEdges) {
  std::vector<std::int64_t> sizes{997, 1000, 1025, 2311};
  for (std::int64_t sites = 1; sites <= 140; ++sites) sizes.push_back(sites);
  for (const std::int64_t edge : {200, 288, 352, 720, 1200}) {
    for (std::int64_t sites = edge - 2; sites <= edge + 2; ++sites) sizes.push_back(sites);
  }
  for (const char* scheme : {"ABC4Y", "AEO4BM", "SABA2", "QPN"}) {
    for (const Boundary boundary : boundaries) {
      for (const std::int64_t sites : sizes) {
        expect_agreement(setting(scheme, 0.1, boundary), random_state(sites, 1, sites % 3 == 0), 4);
        if (HasFatalFailure()) return;
      }
    }
  }
}

TEST(SimdEngine, EverySchemeInBatches) {
  for (const Scheme& scheme : schemes()) {
    for (const Boundary boundary : boundaries) {
      for (const auto& [sites, count] : {std::pair{6, 11}, {33, 19}, {150, 4}, {1300, 2}}) {
        expect_agreement(setting(scheme.name(), 0.15, boundary),
                         random_state(sites, count, count > 5), 3);
      }
    }
  }
}

TEST(SimdEngine, IrregularSchemesAndLongSteps) {
  for (const Scheme& scheme : irregular_schemes()) {
    for (const Boundary boundary : boundaries) {
      Parameters parameters = setting("LF", 0.1, boundary);
      parameters.scheme = scheme;
      for (const std::int64_t sites : {1, 2, 31, 500})
        expect_agreement(parameters, random_state(sites, 2, 1), 5);
      if (!scheme.keeps_norm()) continue;
      parameters.beta = 0;
      for (const double tau : {3.141592653589793, -20.0}) {
        parameters.tau = tau;
        expect_agreement(parameters, random_state(40, 1), 2);
      }
    }
  }
}

TEST(SimdEngine, AnglesOfThousandsOfRadians) {
  // An angle of 4000 is itself rounded to 5e-13.
  for (const char* scheme : {"LF", "ABC6SS", "AEO6BM"}) {
    expect_agreement(setting(scheme, 0.1), state_with_large_angles(300, 3), 2, 1e-11);
  }
}

TEST(SimdEngine, AbsurdAnglesStillKeepTheNorm) {
  State state = random_state(64, 1);
  for (std::size_t l = 0; l < 64; ++l)
    state.epsilon[l] *= std::pow(10, 0.7 * static_cast<double>(l));
  const auto engine = start(tuned_engine(), setting("AEO6BM", 0.25), state);
  const double norm = engine->measure().moments[0].orbit.norm;
  engine->advance(100);
  EXPECT_NEAR(engine->measure().moments[0].orbit.norm / norm, 1, 1e-13);
}

TEST(SimdEngine, SkippedTilesWakeWhenThePacketArrives) {
  for (const Boundary boundary : boundaries) {
    for (const std::int64_t first : {3, 330}) {
      State packet = packet_state(900, 2, first);
      expect_agreement(setting("AEO4BM", 0.2, boundary), packet, 25, 1e-12);
      packet.dq = packet.dp = {};
      expect_agreement(setting("ABC2", 0.2, boundary), packet, 60, 1e-12);
    }
  }
}

TEST(SimdEngine, ARealizationHasTheSameBitsAloneAndInABatch) {
  for (const std::int64_t sites : {20, 100, 1000}) {
    const State batch = state_with_large_angles(sites, 13);
    const Parameters parameters = setting("AEO6BM", 0.25);
    const State together = evolve(tuned_engine(), parameters, batch, 20);
    for (const std::int64_t r : {0, 7, 12}) {
      EXPECT_TRUE(same_bits(evolve(tuned_engine(), parameters, slice(batch, r, 1), 20),
                            slice(together, r, 1)));
    }
  }
}

TEST(SimdEngine, LeavesTheFloatingPointModeAlone) {
  evolve(tuned_engine(), setting("AEO6BM", 0.25), packet_state(500, 1, 240), 10);
  const volatile double tiny = 1e-300;
  EXPECT_GT(tiny * 1e-15, 0);
  EXPECT_EQ(std::fegetround(), FE_TONEAREST);
}

}  // namespace
}  // namespace ddnls::test
