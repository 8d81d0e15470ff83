// Boxes, bonds and other powers, on the CPU engines, whose bits the CUDA engine must give.
// tests/data/boxes has their exact flows.

#include <fstream>
#include <nlohmann/json.hpp>

#include "support/boxes.hpp"

namespace ddnls::test {
namespace {

using BoxPhysics = EngineFixture;

struct KnownFlow {
  std::string file;
  Parameters parameters;
  State initial;
  State exact;  ///< at t = 1
  nlohmann::json observables;

  [[nodiscard]] Parameters under(const Scheme& scheme, std::int64_t steps) const {
    Parameters own = parameters;
    own.scheme = scheme;
    own.tau = 1 / static_cast<double>(steps);
    return own;
  }
};

std::vector<KnownFlow> known_flows() {
  const std::filesystem::path folder = source_directory / "tests/data/boxes";
  const auto all = nlohmann::json::parse(std::ifstream(folder / "boxes.json"));
  std::vector<KnownFlow> flows;
  for (const auto& [file, entry] : all.items()) {
    KnownFlow& flow = flows.emplace_back(
        KnownFlow{file, {}, read_state(folder / file), {}, entry.at("initial_observables")});
    const nlohmann::json& options = entry.at("options");
    Parameters& p = flow.parameters;
    p.sites = flow.initial.sites;
    p.beta = options.at("beta");
    p.power = options.value("power", 2.0);
    p.boundary = options.at("boundary") == "fixed" ? Boundary::fixed : Boundary::periodic;
    std::istringstream sides(options.value("shape", ""));
    for (std::string side; std::getline(sides, side, 'x');) p.shape.push_back(std::stoi(side));
    if (!flow.initial.hopping_1.empty()) p.hopping_disorder.reset();
    entry.at("exact").at("q").get_to(flow.exact.q);
    entry.at("exact").at("p").get_to(flow.exact.p);
  }
  return flows;
}

TEST_P(BoxPhysics, MatchesTheExactFlowsAtSmallSteps) {
  int compared = 0;
  for (const KnownFlow& flow : known_flows()) {
    // |psi|^1.5 is not smooth where a site passes near zero.
    const std::int64_t steps = flow.parameters.power == 1.5 ? 400 : 100;
    for (const char* name : {"ABC6BM", "AEO6BM", "BM6"}) {
      const Parameters parameters = flow.under(Scheme(name), steps);
      if (!applies(parameters, parameters.sites)) continue;
      EXPECT_LT(orbit_distance(evolve(GetParam(), parameters, flow.initial, steps), flow.exact),
                1e-10)
          << name << " on " << flow.file;
      ++compared;
    }
  }
  EXPECT_EQ(compared, 17);
}

TEST_P(BoxPhysics, MeasuresTheExactObservables) {
  for (const KnownFlow& flow : known_flows()) {
    const Totals got = start(GetParam(), flow.under(Scheme("ABC2"), 1), flow.initial)
                           ->measure()
                           .moments.at(0)
                           .orbit;
    for (const auto& [name, value] : {std::pair{"energy", got.energy},
                                      {"norm", got.norm},
                                      {"m2", got.m2},
                                      {"participation", 1 / got.squares}})
      EXPECT_NEAR(value, flow.observables.at(name), 1e-12) << name << " of " << flow.file;
  }
}

TEST_P(BoxPhysics, EverySchemeShowsItsOrderInAPlane) {
  const KnownFlow flow = known_flows().front();
  ASSERT_EQ(flow.parameters.shape, (Shape{5, 8}));
  for (const Scheme& scheme : schemes()) {
    const auto error = [&](std::int64_t steps) {
      return orbit_distance(evolve(GetParam(), flow.under(scheme, steps), flow.initial, steps),
                            flow.exact);
    };
    const std::int64_t steps = scheme.order() == 8 ? 8 : 16;
    const double order = std::log2(error(steps) / error(2 * steps));
    // LN4P is a fit, whose error falls as the third to fourth power.
    const bool fitted = scheme.name() == "LN4P";
    EXPECT_GT(order, fitted ? 2.7 : scheme.order() - 0.3) << scheme.name();
    // Some tables are built to lose their leading error where the step is long.
    EXPECT_LT(order, scheme.order() + 2.1) << scheme.name();
  }
}

TEST_P(BoxPhysics, TheDeviationIsTheDerivativeOfTheOrbitEvenWherePsiIsZero) {
  for (const double power : {0.8, 1.0, 1.5, 2.0, 3.0, 4.0}) {
    for (const char* scheme : {"ABC2", "QPN"}) {
      BoxCase one(setting(scheme, 0.05, Boundary::periodic), {4, 5}, 1, 1, true, power);
      for (const int l : {3, 7}) one.initial.q[l] = one.initial.p[l] = 0;
      // At psi = 0 a difference quotient is off by its own size to the power sigma.
      constexpr double shift = 1e-8;
      const auto moved = [&](double by) {
        State state = one.initial;
        for (std::size_t l = 0; l < state.q.size(); ++l) {
          state.q[l] += by * state.dq[l];
          state.p[l] += by * state.dp[l];
        }
        return evolve(GetParam(), one.parameters, state, 4);
      };
      const State ahead = moved(shift);
      State quotient = moved(-shift);
      for (std::size_t l = 0; l < ahead.q.size(); ++l) {
        quotient.dq[l] = (ahead.q[l] - quotient.q[l]) / (2 * shift);
        quotient.dp[l] = (ahead.p[l] - quotient.p[l]) / (2 * shift);
      }
      EXPECT_LT(deviation_distance(one.after(4, GetParam()), quotient), 1e-6) << one;
    }
  }
}

TEST_P(BoxPhysics, ABoxOfOneLineIsTheChain) {
  for (const char* scheme : {"ABC4Y", "AEO4BM", "QPN"}) {
    const BoxCase view(setting(scheme, 0.1), {37}, 2, 1);
    for (const Shape& shape : {Shape{1, 37}, {37, 1}, {1, 37, 1}}) {
      const BoxCase box(view.parameters, shape, 2, 1);
      EXPECT_TRUE(same_bits(box.after(3, GetParam()), view.after(3, GetParam()))) << box;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, BoxPhysics, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
