#include "ddnls/simulation.hpp"

#include <fmt/core.h>

#include "cpu/engines.hpp"
#include "ddnls/error.hpp"
#include "model/limits.hpp"
#include "run/engine_choice.hpp"
#include "run/pacer.hpp"
#include "run/start.hpp"
#include "run/validation.hpp"
#include "samples/observables.hpp"

namespace ddnls {

struct Simulation::Implementation {
  Parameters parameters;
  std::unique_ptr<Engine> engine;
  std::vector<Baseline> baseline;
  Pacer pacer;
  std::int64_t step = 0;
};

Simulation::Simulation(const Options& options)
    : implementation_(std::make_unique<Implementation>()) {
  for (const auto& [option, set] : {std::pair{"t-end", options.t_end.has_value()},
                                    {"steps", options.steps.has_value()},
                                    {"samples-per-decade", options.samples_per_decade.has_value()},
                                    {"sample-every", options.sample_every.has_value()},
                                    {"wall-time", options.wall_time.has_value()},
                                    {"output", !options.output.empty()},
                                    {"csv", !options.csv.empty()},
                                    {"final-state", !options.final_state.empty()}}) {
    if (set)
      throw InputError(
          fmt::format("--{} is for run(); a Simulation is stepped by its caller", option));
  }
  Implementation& self = *implementation_;
  self.parameters = describe_run(options);
  if (!options.tau) self.parameters.tau = choose_tau(options, self.parameters);
  self.engine =
      choose_engine(self.parameters, initial_ensemble(options, self.parameters), options).engine;
  for (const Moments& moments : self.engine->measure().moments)
    self.baseline.push_back(baseline_of(moments));
}

Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

void Simulation::advance(std::int64_t steps, const Monitor& monitor) {
  Implementation& self = *implementation_;
  if (steps < 0 || steps > limits::steps - self.step) {
    throw InputError(
        fmt::format("cannot advance by {} steps; it must be from 0 to 2^53 in all", steps));
  }
  const std::int64_t end = self.step + steps;
  while ((!monitor.progress || monitor.progress({self.step, end, time()})) && self.step < end) {
    self.step += self.pacer.advance(*self.engine, end - self.step);
  }
}

void Simulation::advance_to(double time, const Monitor& monitor) {
  const std::int64_t end = step_at(time, parameters().tau);
  if (end < steps_done()) {
    throw InputError(fmt::format("cannot advance to t = {:g}; the simulation is at t = {:g}", time,
                                 this->time()));
  }
  advance(end - steps_done(), monitor);
}

const Parameters& Simulation::parameters() const { return implementation_->parameters; }

std::int64_t Simulation::steps_done() const { return implementation_->step; }

double Simulation::time() const { return static_cast<double>(steps_done()) * parameters().tau; }

State Simulation::state() const {
  return cpu::finished_state(compile(parameters()), implementation_->engine->ensemble().state,
                             steps_done());
}

std::map<std::string, std::vector<double>> Simulation::observables() const {
  const std::vector<Moments> moments = implementation_->engine->measure().moments;
  const std::span names = column_names(parameters().lyapunov);
  std::map<std::string, std::vector<double>> result;
  for (std::size_t r = 0; r < moments.size(); ++r) {
    const Observables row = observe(moments[r], implementation_->baseline[r], time());
    for (std::size_t c = 0; c < names.size(); ++c) result[std::string(names[c])].push_back(row[c]);
  }
  return result;
}

}  // namespace ddnls
