#include "support/lattices.hpp"

#include <bit>
#include <cmath>
#include <random>

#include "cpu/engines.hpp"

namespace ddnls::test {
namespace {

double distance(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = a.size() == b.size() ? 0 : HUGE_VAL;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    const double difference = std::abs(a[i] - b[i]);
    largest = std::isnan(difference) ? HUGE_VAL : std::max(largest, difference);
  }
  return largest;
}

}  // namespace

Parameters setting(std::string_view scheme, double tau, Boundary boundary) {
  Parameters parameters;
  parameters.beta = 0.72;
  parameters.scheme = Scheme(scheme);
  parameters.tau = tau;
  parameters.boundary = boundary;
  return parameters;
}

State random_state(std::int64_t sites, std::int64_t count, bool tangent) {
  State state;
  state.sites = sites;
  for (std::size_t a = 0; a < (tangent ? 5 : 3); ++a) {
    std::mt19937_64 random(5 * sites + a);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (std::int64_t i = 0; i < sites * count; ++i) {
      (state.*state_arrays[a]).push_back((a == 0 ? 2 : 1.3) * uniform(random));
    }
  }
  return state;
}

bool applies(const Parameters& parameters, std::int64_t sites) {
  return split_of(parameters.scheme) != Split::bonds || parameters.boundary == Boundary::fixed ||
         sites % 2 == 0;
}

State evolve(const EngineUnderTest& engine, const Parameters& parameters, const State& initial,
             std::int64_t steps) {
  const Program program = compile(parameters);
  const auto running = engine.make(program, start_ensemble(initial));
  // In two calls, so that what an engine keeps between them is tested too.
  if (steps > 1) running->advance(1);
  running->advance(steps > 1 ? steps - 1 : steps);
  Ensemble ensemble = running->ensemble();
  for (std::int64_t r = 0; r < ensemble.size(); ++r) {
    const Chain chain = chain_of(ensemble.state, r);
    cpu::chosen_target().rotate(program, program.finish, chain);
    for (std::int64_t l = 0; l < chain.sites && chain.dq != nullptr; ++l) {
      chain.dq[l] = std::scalbln(chain.dq[l], ensemble.exponent[r]);
      chain.dp[l] = std::scalbln(chain.dp[l], ensemble.exponent[r]);
    }
  }
  return ensemble.state;
}

const EngineUnderTest& reference_engine() {
  static const EngineUnderTest engine{"reference", [](const Program& program, Ensemble ensemble) {
                                        return cpu::make_reference_engine(program,
                                                                          std::move(ensemble));
                                      }};
  return engine;
}

const EngineUnderTest& tuned_engine() {
  static const EngineUnderTest engine{
      "tuned", [](const Program& program, Ensemble ensemble) {
        return (program.dense() ? cpu::make_dense_engine : cpu::make_simd_engine)(
            program, std::move(ensemble), {});
      }};
  return engine;
}

double orbit_distance(const State& a, const State& b) {
  return std::max(distance(a.q, b.q), distance(a.p, b.p));
}

double deviation_distance(const State& a, const State& b) {
  return std::max(distance(a.dq, b.dq), distance(a.dp, b.dp));
}

testing::AssertionResult same_bits(const State& a, const State& b) {
  for (std::size_t array = 0; array < std::size(state_arrays); ++array) {
    const std::vector<double>& x = a.*state_arrays[array];
    const std::vector<double>& y = b.*state_arrays[array];
    if (x.size() != y.size())
      return testing::AssertionFailure() << state_array_names[array] << " differs in size";
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (std::bit_cast<std::uint64_t>(x[i]) == std::bit_cast<std::uint64_t>(y[i]) &&
          !std::isnan(x[i]))
        continue;
      return testing::AssertionFailure() << state_array_names[array] << '[' << i << "] is " << x[i]
                                         << ", and differs by " << y[i] - x[i];
    }
  }
  return testing::AssertionSuccess();
}

}  // namespace ddnls::test
