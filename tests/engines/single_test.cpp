// Steps in floats, against the reference engine's doubles, and on every SIMD target.

#include <cfenv>
#include <cmath>

#include "cpu/engines.hpp"
#include "schemes/floats.hpp"
#include "support/floats.hpp"

namespace ddnls::test {
namespace {

constexpr double float_rounding = 0x1p-24;

/// Within so many roundings of the doubles, and the same bits in every configuration.
void expect_floats(const BoxCase& one, std::int64_t steps, double roundings) {
  BoxCase doubles = one;
  doubles.parameters.precision = Precision::double_precision;
  const State wanted = doubles.after(steps, reference_engine());
  const State got = one.after(steps, tuned_engine());
  ASSERT_LT(orbit_distance(got, wanted), roundings * float_rounding) << one;
  ASSERT_GT(orbit_distance(got, wanted), 1e-3 * float_rounding) << one;
  ASSERT_LT(deviation_distance(got, wanted), 30 * roundings * float_rounding) << one;
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (!target.fused_multiply_add) continue;
    for (const auto& [threads, block_sites] : {std::pair{1, 64}, {3, 200}}) {
      const cpu::Settings settings{threads, &target, block_sites};
      const EngineUnderTest simd{"simd", [&](const Program& program, Ensemble ensemble) {
                                   return cpu::make_engine(program, std::move(ensemble), settings);
                                 }};
      ASSERT_TRUE(same_bits(one.after(steps, simd), got))
          << one << "; " << target.name << ", blocks of " << block_sites;
    }
  }
}

TEST(Single, ChainsAroundTheVectorAndTileEdges) {
  std::vector<std::int64_t> lengths{127, 128, 129, 130, 255, 256, 258, 400, 997, 1026};
  for (std::int64_t sites = 1; sites <= 70; ++sites) lengths.push_back(sites);
  for (const BoxCase& one : single_chains(lengths, 1, 0)) expect_floats(one, 3, 100);
  for (const BoxCase& one : single_chains({2, 6, 33, 150, 700}, 19, 1)) expect_floats(one, 3, 100);
}

TEST(Single, Boxes) {
  std::vector<Shape> shapes = small_shapes;
  shapes.insert(shapes.end(), {{18, 70}, {16, 6, 64}});
  for (const int deviations : {0, 1}) {
    for (const BoxCase& one : in_single(cases_on(shapes, 1 + 2 * deviations, deviations)))
      expect_floats(one, 3, 100);
  }
}

TEST(Single, EveryScheme) {
  std::vector<Scheme> all = irregular_schemes();
  all.insert(all.end(), schemes().begin(), schemes().end());
  for (const Scheme& scheme : all) {
    Parameters parameters = setting("LF", 0.1, Boundary::periodic);
    parameters.scheme = scheme;
    for (const BoxCase& one : in_single({{parameters, {90}, 2, 1}, {parameters, {6, 10}, 1, 0}}))
      expect_floats(one, 3, 300);
  }
}

TEST(Single, WholePowersTailsAndLargeAngles) {
  for (BoxCase& one : in_single(power_cases())) {
    one.initial.q[40] = 1.5;  // a rounded angle of many radians would hide the rest
    expect_floats(one, 2, 1000);
  }
  for (const BoxCase& one : single_tails_and_angles(600)) {
    const bool hot = one.initial.sites == 50;
    expect_floats(one, hot ? 1 : 25, 3000);
  }
}

TEST(Single, TheUnitsOfTheStateChangeNoBit) {
  for (const double power : {1.0, 2.0, 8.0}) {
    BoxCase one(setting("QPN", 0.1), {200}, 1, 0, false, power);
    one.parameters.precision = Precision::single_precision;
    std::fill_n(one.initial.q.begin(), 180, 0);
    std::fill_n(one.initial.p.begin(), 180, 0);
    const State wanted = one.after(30, tuned_engine());
    for (const int exponent : {-17, 9}) {
      const auto scaled = [](State state, int by) {
        for (std::vector<double>* array : {&state.q, &state.p}) {
          for (double& x : *array) x = std::ldexp(x, by);
        }
        return state;
      };
      BoxCase other = one;
      other.initial = scaled(one.initial, exponent);
      other.parameters.beta = std::ldexp(one.parameters.beta, -exponent * static_cast<int>(power));
      // The way out is in doubles, which add a trace of their own to a zero.
      EXPECT_LT(orbit_distance(scaled(other.after(30, tuned_engine()), -exponent), wanted), 1e-100)
          << power << ", " << exponent;
    }
  }
}

TEST(Single, TailsBringNoSubnormals) {
  for (const auto& [scheme, tau] :
       {std::pair{"LN2P", 0.3}, {"LN2P", 0.02}, {"AEO6BM", 0.2}, {"ABC6BM", 0.2}}) {
    for (const Shape& shape : {Shape{1203}, {100, 120}}) {
      BoxCase one(setting(scheme, shape.size() == 1 ? tau : tau / 2), shape, 1, 0);
      one.parameters.precision = Precision::single_precision;
      const std::int64_t middle = one.initial.sites / 2 + 60;
      for (std::int64_t l = 0; l < one.initial.sites; ++l) {
        if (std::abs(l - middle) > 3) one.initial.q[l] = one.initial.p[l] = 0;
      }
      const auto engine = start(tuned_engine(), one.parameters, one.initial);
      engine->advance(1);  // the way in leaves tails that only doubles can hold
      std::feclearexcept(FE_UNDERFLOW);
      engine->advance(40);
      EXPECT_EQ(std::fetestexcept(FE_UNDERFLOW), 0) << one << ", tau " << tau;
      const std::vector<double>& q = engine->ensemble().state.q;
      EXPECT_EQ(q.front(), 0);
      EXPECT_GT(std::ranges::count_if(q, [](double x) { return x != 0 && std::abs(x) < 1e-9; }), 3);
    }
  }
}

TEST(Single, RoundingIsARandomWalkOfTheForeseenSize) {
  constexpr std::int64_t count = 96;
  for (const char* scheme : {"LN2P", "AEO4BM"}) {
    BoxCase one(setting(scheme, 0.1, Boundary::periodic), {32}, count, 0);
    one.parameters.beta = 0.2;
    one.parameters.precision = Precision::single_precision;
    const double each = rounding_of_step(compile(one.parameters, scheme[0] == 'L' ? 1 : 0));
    const auto engine = start(tuned_engine(), one.parameters, one.initial);
    const std::vector<Moments> initial = engine->measure().moments;
    std::int64_t done = 0;
    for (const std::int64_t steps : {1000, 30'000}) {
      engine->advance(steps - std::exchange(done, steps));
      const std::vector<Moments> now = engine->measure().moments;
      double sum = 0;
      double squares = 0;
      for (std::int64_t r = 0; r < count; ++r) {
        // A thermal state's participation number is half its sites.
        const double change = (now[r].orbit.norm / initial[r].orbit.norm - 1) /
                              std::sqrt(each * static_cast<double>(steps) / 16);
        sum += change;
        squares += change * change;
      }
      EXPECT_NEAR(std::sqrt(squares / count), 1, 0.35) << scheme << ", " << steps;
      EXPECT_LT(std::abs(sum) / std::sqrt(squares), 3.5) << scheme << ", " << steps;
    }
  }
}

TEST(Single, TheDeviationNeverOverflows) {
  BoxCase one(setting("AEO4BM", 0.5), {20}, 1, 1);
  one.parameters.beta = 100;
  one.parameters.precision = Precision::single_precision;
  const auto engine = start(tuned_engine(), one.parameters, one.initial);
  engine->advance(400);
  const Moments moments = engine->measure().moments.at(0);
  EXPECT_GT(moments.exponent, 2000);
  EXPECT_TRUE(std::isnormal(moments.deviation.norm));
}

}  // namespace
}  // namespace ddnls::test
