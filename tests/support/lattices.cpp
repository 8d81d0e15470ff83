#include "support/lattices.hpp"

#include <bit>
#include <cmath>
#include <random>

#include "cpu/engines.hpp"
#include "cpu/way.hpp"
#include "schemes/floats.hpp"
#include "schemes/linear_flow.hpp"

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

Program program_for(const Parameters& parameters, const State& initial,
                    std::span<const Flow> processor) {
  Parameters own = with_sites(parameters, initial.sites);
  if (!initial.hopping_1.empty()) own.hopping_disorder.reset();
  own.site_tables = further_tables_in(initial);
  if (!processor.empty())
    return assemble(own, {processor.begin(), processor.end()}, own.scheme.flows());
  Program program = compile(own, step_range(own, linear_radius(own, initial)));
  if (own.precision != Precision::single_precision) return program;
  return in_floats(std::move(program),
                   float_exponent(own, start_ensemble(slice(initial, 0, 1)).floor[0]));
}

}  // namespace

Parameters setting(std::string_view scheme, double tau, Boundary boundary) {
  Parameters parameters;
  parameters.beta = 0.72;
  using enum Part;
  parameters.scheme =
      scheme != "QPN" ? Scheme(scheme)
                      : Scheme("QPN", {{Q, 0.2}, {P, 0.6}, {Q, 0.5}, {P, 0.4}, {Q, 0.3}, {N, 1}});
  parameters.tau = tau;
  parameters.boundary = boundary;
  return parameters;
}

Parameters with_sites(Parameters parameters, std::int64_t sites) {
  parameters.sites = sites;
  return parameters;
}

std::unique_ptr<Engine> start(const EngineUnderTest& engine, const Parameters& parameters,
                              const State& initial, std::span<const Flow> processor) {
  return engine.make(program_for(parameters, initial, processor), start_ensemble(initial));
}

State random_state(std::int64_t sites, std::int64_t count, int deviations) {
  State state;
  state.sites = sites;
  for (std::size_t a = 0; a <= wave_arrays(deviations).size(); ++a) {
    std::mt19937_64 random(5 * sites + a);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (std::int64_t i = 0;
         i < sites * count * (all_state_arrays[a].role == StateArray::deviation ? deviations : 1);
         ++i) {
      (state.*all_state_arrays[a].values).push_back((a == 0 ? 2 : 1.3) * uniform(random));
    }
  }
  return state;
}

bool applies(const Parameters& parameters, std::int64_t sites) {
  return traits_of(split_of(parameters.scheme)).serves(model_of(with_sites(parameters, sites)));
}

State evolve(const EngineUnderTest& engine, const Parameters& parameters, const State& initial,
             std::int64_t steps, std::span<const Flow> processor) {
  const Program program = program_for(parameters, initial, processor);
  const auto running = engine.make(program, start_ensemble(initial));
  // In two calls, so that what an engine keeps between them is tested too.
  if (steps > 1) running->advance(1);
  running->advance(steps > 1 ? steps - 1 : steps);
  Ensemble ensemble = running->ensemble();
  for (std::int64_t r = 0; r < ensemble.size(); ++r) {
    const StateView view = view_of(ensemble.state, r);
    cpu::take_way_out(program, view, ensemble.floor[r], ensemble.step, engine.reference);
    for (std::int64_t i = 0; i < view.sites * view.deviations; ++i) {
      view.dq[i] = std::scalbln(view.dq[i], ensemble.exponents_of(r)[i / view.sites]);
      view.dp[i] = std::scalbln(view.dp[i], ensemble.exponents_of(r)[i / view.sites]);
    }
  }
  return ensemble.state;
}

const EngineUnderTest& reference_engine() {
  static const EngineUnderTest engine{"reference",
                                      [](Program program, Ensemble ensemble) {
                                        program.floats.reset();  // it has only doubles
                                        return cpu::make_reference_engine(program,
                                                                          std::move(ensemble));
                                      },
                                      true};
  return engine;
}

const EngineUnderTest& tuned_engine() {
  static const EngineUnderTest engine{"tuned", [](const Program& program, Ensemble ensemble) {
                                        return cpu::make_engine(program, std::move(ensemble));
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
  for (const auto& [name, array, role] : all_state_arrays) {
    const std::vector<double>& x = a.*array;
    const std::vector<double>& y = b.*array;
    if (x.size() != y.size()) return testing::AssertionFailure() << name << " differs in size";
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (std::bit_cast<std::uint64_t>(x[i]) == std::bit_cast<std::uint64_t>(y[i]) &&
          !std::isnan(x[i]))
        continue;
      return testing::AssertionFailure()
             << name << '[' << i << "] is " << x[i] << ", and differs by " << y[i] - x[i];
    }
  }
  return testing::AssertionSuccess();
}

}  // namespace ddnls::test
