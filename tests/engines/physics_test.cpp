// What every engine must get right, against independent data and against the mathematics.

#include <cmath>
#include <complex>
#include <fstream>
#include <nlohmann/json.hpp>

#include "samples/observables.hpp"
#include "schemes/linear_flow.hpp"
#include "support/awkward_cases.hpp"

namespace ddnls::test {
namespace {

using Physics = EngineFixture;

const nlohmann::json& expected(Boundary boundary) {
  static const nlohmann::json all = [] {
    std::ifstream file(source_directory / "tests/data/lattice14_expected.json");
    return nlohmann::json::parse(file);
  }();
  return all.at(boundary == Boundary::fixed ? "fixed" : "periodic");
}

State state_of(const nlohmann::json& entry) {
  const auto array = [&](const char* name) { return entry.value(name, std::vector<double>()); };
  return {14, {}, array("q"), array("p"), array("dq"), array("dp")};
}

State lattice14(const char* name = "lattice14.csv") {
  return read_state(source_directory / "tests/data" / name);
}

/// The sums from their definitions, for beta = 0.72, in long double and sharing no code with any
/// engine.
Totals ring_totals(const StateView& view) {
  const std::int64_t sites = view.sites;
  const std::int64_t outer = std::clamp<std::int64_t>(sites / 100, 1, 10);
  const auto psi = [&](std::int64_t l) {
    return std::complex<long double>(view.q[l % sites], view.p[l % sites]) / std::sqrt(2.0L);
  };
  const auto sum = [&](std::int64_t begin, std::int64_t end, const auto& term) {
    long double total = 0;
    for (std::int64_t l = begin; l < end; ++l) total += term(l, std::norm(psi(l)));
    return static_cast<double>(total);
  };
  const auto weight = [](std::int64_t, long double w) { return w; };
  Totals totals;
  totals.norm = sum(0, sites, weight);
  totals.position[0] = sum(0, sites, [](std::int64_t l, long double w) { return (l + 1) * w; });
  totals.energy = sum(0, sites, [&](std::int64_t l, long double w) {
    return view.epsilon[l] * w + 0.36L * w * w - 2 * std::real(std::conj(psi(l)) * psi(l + 1));
  });
  totals.ends[0] = sum(0, outer, weight);
  totals.ends[1] = sum(sites - outer, sites, weight);
  totals.edge = totals.ends[0] + totals.ends[1];
  totals.m2 = sum(0, sites, [&](std::int64_t l, long double w) {
    return std::pow(l + 1 - totals.position[0] / totals.norm, 2) * w / totals.norm;
  });
  totals.squares =
      sum(0, sites, [&](std::int64_t, long double w) { return std::pow(w / totals.norm, 2); });
  return totals;
}

TEST_P(Physics, EverySchemeMatchesTheReferenceData) {
  ASSERT_EQ(schemes().size(), expected(Boundary::fixed).at("schemes").size());
  for (const Boundary boundary : boundaries) {
    for (const Scheme& scheme : schemes()) {
      const State wanted = state_of(expected(boundary).at("schemes").at(scheme.name()));
      Parameters parameters = setting(scheme.name(), 0.125, boundary);
      for (const Hopping hopping : {Hopping::banded, Hopping::dense}) {
        if (hopping == Hopping::dense && split_of(scheme) != Split::whole) continue;
        parameters.hopping = hopping;
        State got = evolve(GetParam(), parameters, lattice14("lattice14_deviation.csv"), 16);
        // LN2P's data have exact L flows in the processor, and not some 50 pieces good to 3e-12.
        EXPECT_LT(orbit_distance(got, wanted), scheme.name() == "LN2P" ? 1e-10 : 1e-12)
            << scheme.name();
        EXPECT_LT(deviation_distance(got, wanted), 1e-9) << scheme.name();
        got.dq = got.dp = {};
        EXPECT_TRUE(same_bits(got, evolve(GetParam(), parameters, lattice14(), 16)))
            << scheme.name();
      }
    }
  }
}

TEST_P(Physics, EverySchemeShowsItsOrder) {
  for (const Boundary boundary : boundaries) {
    const State exact = state_of(expected(boundary).at("exact"));
    for (const Scheme& scheme : schemes()) {
      if (scheme.name() == "LN4P") continue;  // a fit, which has a test of its own
      const auto error = [&](int steps) {
        const Parameters parameters = setting(scheme.name(), 2.0 / steps, boundary);
        return orbit_distance(evolve(GetParam(), parameters, lattice14(), steps), exact);
      };
      // Steps short enough for the leading term to rule, and long enough to stay above rounding.
      const int steps = scheme.order() == 8 ? 12 : scheme.order() == 6 ? 24 : 64;
      EXPECT_NEAR(std::log2(error(steps) / error(2 * steps)), scheme.order(), 0.35)
          << scheme.name();
    }
  }
}

TEST_P(Physics, Ln4pConvergesWithAnOrderOfAboutThreeEitherWay) {
  for (const Boundary boundary : boundaries) {
    State exact = state_of(expected(boundary).at("exact"));
    exact.epsilon = lattice14().epsilon;
    for (const double time : {2.0, -2.0}) {
      const auto error = [&](int steps) {
        const State got = evolve(GetParam(), setting("LN4P", time / steps, boundary),
                                 time > 0 ? lattice14() : exact, steps);
        return orbit_distance(got, time > 0 ? exact : lattice14());
      };
      EXPECT_NEAR(std::log2(error(16) / error(64)) / 2, 3.4, 0.7);
    }
  }
}

TEST_P(Physics, TheShearsAreTheLinearFlow) {
  const State initial = random_state(20, 2);
  // Up to the end of each range of LN4P, and then any L flow.
  for (const double tau : {0.15, 0.175, 0.25, 0.325, 0.4, 3.0}) {
    Parameters parameters = setting("AEO8KL", tau / 64, Boundary::periodic);
    parameters.beta = 0;
    const State exact = evolve(tuned_engine(), parameters, initial, 64);
    parameters.tau = tau;
    parameters.scheme = tau < 1 ? Scheme("LN4P") : Scheme("LN", {{Part::L, 1}, {Part::N, 1}});
    EXPECT_LT(orbit_distance(evolve(GetParam(), parameters, initial, 1), exact),
              tau < 1 ? 2e-7 : 2e-10)
        << tau;
  }
}

TEST_P(Physics, Ln2pIsTheLinearFlowUpToTheEndOfEachRange) {
  const State initial = random_state(20, 2);
  for (const auto& [tau, bound] :
       {std::pair{0.025, 1e-11}, {0.25, 2e-6}, {0.3, 5e-6}, {-0.3625, 3e-5}}) {
    Parameters parameters = setting("AEO8KL", tau / 64, Boundary::periodic);
    parameters.beta = 0;
    const State exact = evolve(tuned_engine(), parameters, initial, 64);
    parameters.tau = tau;
    parameters.scheme = Scheme("LN2P");
    EXPECT_LT(orbit_distance(evolve(GetParam(), parameters, initial, 1), exact), bound) << tau;
  }
}

TEST_P(Physics, TheErrorOfLn2pIsOfSecondOrderInBeta) {
  const State initial = random_state(20, 2);
  const auto error = [&](const Scheme& scheme, double beta) {
    Parameters parameters = setting("AEO8KL", 0.2 / 8);
    parameters.beta = beta;
    const State exact = evolve(tuned_engine(), parameters, initial, 40);
    parameters.tau = 0.2;
    parameters.scheme = scheme;
    return orbit_distance(evolve(GetParam(), parameters, initial, 5), exact);
  };
  const Scheme processed("LN2P");
  const Scheme plain("LN2P", processed.flows());
  EXPECT_NEAR(std::log2(error(processed, 0.4) / error(processed, 0.2)), 2, 0.2);
  EXPECT_NEAR(std::log2(error(plain, 0.04) / error(plain, 0.02)), 1, 0.1);
}

TEST_P(Physics, InitialObservablesMatchTheReferenceData) {
  for (const Boundary boundary : boundaries) {
    const auto engine = start(GetParam(), setting("LF", 0.1, boundary), lattice14());
    const Moments moments = engine->measure().moments.at(0);
    for (const char* name : {"energy", "norm", "centre", "m2", "participation"}) {
      const std::vector<Observable> all = observables_for(0);
      EXPECT_NEAR(
          std::ranges::find(all, name, &Observable::name)->of({moments, baseline_of(moments)}),
          expected(boundary).at("initial_observables").at(name), 1e-13)
          << name;
    }
  }
}

TEST_P(Physics, MeasuresTheFinishedStateWithoutChangingIt) {
  const Parameters parameters = setting("AEO4BM", 0.1);
  const State initial = random_state(37, 7, 1);
  const State finished = evolve(GetParam(), parameters, initial, 3);
  const auto watched = start(GetParam(), parameters, initial);
  const auto unwatched = start(GetParam(), parameters, initial);
  Measurement got;
  for (int step = 0; step < 3; ++step) {
    watched->advance(1);
    got = watched->measure();
  }
  unwatched->advance(3);
  EXPECT_TRUE(same_bits(watched->ensemble().state, unwatched->ensemble().state));

  const Measurement wanted = start(reference_engine(), parameters, finished)->measure();
  for (std::size_t r = 0; r < 7; ++r) {
    for (const Observable& column : observables_for(1)) {
      EXPECT_NEAR(column.of({got.moments.at(r), {1, 1, 0}, 1}),
                  column.of({wanted.moments.at(r), {1, 1, 0}, 1}), 1e-11)
          << column.name;
    }
  }
  for (std::size_t l = 0; l < 37; ++l) {
    EXPECT_NEAR(got.profiles[Profile::norm].at(l), wanted.profiles[Profile::norm].at(l), 1e-13);
    EXPECT_NEAR(got.profiles[Profile::deviation].at(l), wanted.profiles[Profile::deviation].at(l),
                1e-13);
  }
}

TEST_P(Physics, MeasuresLongChainsAndLargeBatchesTheSameEveryTime) {
  for (const auto& [sites, count] : {std::pair{1000, 5}, {40'000, 2}, {1025, 33}, {3, 1100}}) {
    State state = random_state(sites, count, 1);
    state.q[sites] = NAN;
    const auto engine = start(GetParam(), setting("ABC2", 0.1, Boundary::periodic), state);
    const Measurement got = engine->measure();
    const Measurement again = engine->measure();
    EXPECT_EQ(got.profiles[Profile::norm], again.profiles[Profile::norm]);
    EXPECT_EQ(got.moments.at(0).orbit.energy, again.moments.at(0).orbit.energy);
    EXPECT_FALSE(got.moments.at(1).finite());

    std::vector<long double> profile(sites);
    for (int r = 0; r < count; r += r == 0 ? 2 : 1) {
      const StateView view = view_of(state, r);
      const Totals wanted = ring_totals(view);
      const Totals& orbit = got.moments.at(r).orbit;
      ASSERT_NEAR(orbit.energy, wanted.energy, 1e-13 * sites);
      ASSERT_NEAR(orbit.position[0] / wanted.position[0], 1, 1e-12);
      for (const int end : {0, 1}) ASSERT_NEAR(orbit.ends[end] / wanted.ends[end], 1, 1e-12);
      for (const auto sum : {&Totals::norm, &Totals::edge, &Totals::m2, &Totals::squares})
        ASSERT_NEAR(orbit.*sum / wanted.*sum, 1, 1e-12);
      for (int l = 0; l < sites; ++l)
        profile[l] += (view.q[l] * view.q[l] + view.p[l] * view.p[l]) / 2 / wanted.norm;
    }
    for (int l = 0; l < sites; ++l)
      ASSERT_NEAR(got.profiles[Profile::norm].at(l) / profile[l], 1, 1e-12);
  }
}

TEST_P(Physics, BandedAndDenseHoppingAgree) {
  for (const Boundary boundary : boundaries) {
    for (const std::int64_t sites : {1, 2, 3, 4, 5, 7, 12, 13, 26, 101}) {
      for (const double tau : {0.0025, 0.25, -0.25, 1.7, -9.0}) {
        Parameters parameters = setting("LF", tau, boundary);
        parameters.beta = 0;  // so that a long A flow does not amplify the rounding
        const State initial = random_state(sites, 1 + sites % 2);
        const State banded = evolve(GetParam(), parameters, initial, 2);
        parameters.hopping = Hopping::dense;
        EXPECT_LT(orbit_distance(banded, evolve(GetParam(), parameters, initial, 2)), 1e-13)
            << sites << " sites, tau " << tau;
      }
    }
  }
}

TEST_P(Physics, ForwardThenBackReturnsToTheStart) {
  const State initial = random_state(50, 2, 1);
  for (const Boundary boundary : boundaries) {
    for (const Scheme& scheme : schemes()) {
      if (processing_of(scheme) != nullptr) continue;  // it is no palindrome
      const State there = evolve(GetParam(), setting(scheme.name(), 0.1, boundary), initial, 5);
      const State back = evolve(GetParam(), setting(scheme.name(), -0.1, boundary), there, 5);
      EXPECT_GT(orbit_distance(there, initial), 0.1);
      EXPECT_LT(orbit_distance(back, initial), 1e-13) << scheme.name();
      EXPECT_LT(deviation_distance(back, initial), 1e-12) << scheme.name();
    }
  }
}

TEST_P(Physics, AProcessorActsOnEachRealizationByItself) {
  for (const auto& [scheme, processor] : processed_schemes()) {
    for (const Boundary boundary : boundaries) {
      const Parameters parameters = setting(scheme, 0.1, boundary);
      const State initial = random_state(22, 3, 1);
      const State got = evolve(GetParam(), parameters, initial, 1, processor);
      EXPECT_GT(orbit_distance(got, evolve(GetParam(), parameters, initial, 1)), 1e-6);

      // One step is the processor, the scheme, and the processor's inverse.
      std::vector<Flow> flows = processor;
      flows.insert(flows.end(), parameters.scheme.flows().begin(), parameters.scheme.flows().end());
      for (auto flow = processor.rbegin(); flow != processor.rend(); ++flow)
        flows.push_back({flow->part, -flow->coefficient});
      Parameters spelt_out = parameters;
      spelt_out.scheme = Scheme("conjugate", flows);
      const auto engine = start(GetParam(), parameters, initial, processor);
      engine->advance(1);
      const Measurement measured = engine->measure();
      for (std::int64_t r = 0; r < 3; ++r) {
        const State wanted = evolve(reference_engine(), spelt_out, slice(initial, r, 1), 1);
        EXPECT_LT(orbit_distance(slice(got, r, 1), wanted), 1e-14);
        EXPECT_LT(deviation_distance(slice(got, r, 1), wanted), 1e-13);
        const Moments sums = start(reference_engine(), parameters, wanted)->measure().moments[0];
        EXPECT_NEAR(measured.moments[r].orbit.m2, sums.orbit.m2, 1e-12);
        EXPECT_NEAR(measured.moments[r].deviation.m2, sums.deviation.m2, 1e-12);
      }
    }
  }
}

TEST_P(Physics, TheSymplecticFormOfTwoDeviationsIsConserved) {
  State pair = random_state(30, 2, 1);
  for (const auto array : {&State::epsilon, &State::q, &State::p}) {
    std::copy_n((pair.*array).begin(), 30, (pair.*array).begin() + 30);
  }
  const auto form = [](const State& s) {
    double sum = 0;
    for (std::size_t l = 0; l < 30; ++l) sum += s.dq[l] * s.dp[30 + l] - s.dp[l] * s.dq[30 + l];
    return sum;
  };
  for (const Boundary boundary : boundaries) {
    for (const Scheme& scheme : schemes()) {
      const State later = evolve(GetParam(), setting(scheme.name(), 0.2, boundary), pair, 10);
      EXPECT_NEAR(form(later), form(pair), 1e-12) << scheme.name();
    }
  }
}

TEST_P(Physics, TheDeviationNeverOverflows) {
  Parameters parameters = setting("AEO8KL", 1);
  parameters.beta = 1e9;
  const auto engine = start(GetParam(), parameters, random_state(20, 1, 1));
  engine->advance(40);
  const Moments moments = engine->measure().moments.at(0);
  EXPECT_GT(moments.exponent, 10'000);
  for (const Observable& column : observables_for(1))
    EXPECT_TRUE(std::isfinite(column.of({moments, {1, 1, 0}, 40})));
}

TEST_P(Physics, ANonFiniteRealizationLeavesTheOthersAlone) {
  for (const char* scheme : {"ABC2", "AEO4BM", "SABA2", "LN4P"}) {
    for (const Boundary boundary : boundaries) {
      const Parameters parameters = setting(scheme, 0.1, boundary);
      State state = random_state(18, 9, 1);
      const State clean = evolve(GetParam(), parameters, state, 12);
      state.q[18 * 4 + 7] = 1e200;
      const State spoilt = evolve(GetParam(), parameters, state, 12);
      EXPECT_TRUE(same_bits(slice(clean, 0, 4), slice(spoilt, 0, 4))) << scheme;
      EXPECT_TRUE(same_bits(slice(clean, 5, 4), slice(spoilt, 5, 4))) << scheme;

      const Measurement measurement = start(GetParam(), parameters, spoilt)->measure();
      EXPECT_FALSE(measurement.moments.at(4).finite());
      double total = 0;
      for (const double share : measurement.profiles[Profile::norm]) total += share;
      EXPECT_NEAR(total, 8, 1e-12);
    }
  }
}

TEST_P(Physics, TailsNeverTurnSubnormal) {
  for (const double amplitude : {1.0, 1e-30}) {
    State state = random_state(400, 1, 1);
    for (std::size_t l = 1; l < 400; ++l) state.q[l] = state.p[l] = state.dq[l] = state.dp[l] = 0;
    state.q[0] = state.p[0] = amplitude;
    const auto engine = start(GetParam(), setting("AEO6BM", 0.1), state);
    engine->advance(30);
    const State& later = engine->ensemble().state;
    const auto faintest = [](const std::vector<double>& q, const std::vector<double>& p) {
      double least = 1;
      for (std::size_t l = 0; l < q.size(); ++l) {
        if (q[l] != 0 || p[l] != 0) least = std::min(least, std::hypot(q[l], p[l]));
      }
      return std::log10(least);
    };
    EXPECT_NEAR(faintest(later.q, later.p) - std::log10(amplitude), -78, 2);
    EXPECT_NEAR(faintest(later.dq, later.dp), -78, 2);
  }
}

INSTANTIATE_TEST_SUITE_P(, Physics, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
