#include "ddnls/simulation.hpp"

#include <fmt/format.h>

#include <utility>

#include "ddnls/error.hpp"
#include "files/result_file.hpp"
#include "model/limits.hpp"
#include "run/integration.hpp"
#include "samples/schedule.hpp"
#include "setup/setup.hpp"

namespace ddnls {

struct Simulation::Implementation : Integration {
  using Integration::Integration;
};

Simulation::Simulation(const Options& options) {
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
  Record record = new_record(options);
  if (!options.tau) record.parameters.tau = choose_tau(options, record.parameters);
  Ensemble ensemble = start_run(options, record);
  implementation_ = std::make_unique<Implementation>(std::move(record), std::move(ensemble),
                                                     options, RunSettings{{}, false});
}

Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

void Simulation::advance(std::int64_t steps, const Monitor& monitor) {
  Integration& run = *implementation_;
  if (steps < 0 || steps > limits::steps - run.step()) {
    throw InputError(
        fmt::format("cannot advance by {} steps; it must be from 0 to 2^53 in all", steps));
  }
  const std::int64_t end = run.step() + steps;
  run.announce(monitor);
  while ((!monitor.progress || monitor.progress({run.step(), end, time()})) && run.step() < end) {
    // As a run samples its end, but not so often that it would slow a caller who takes single
    // steps.
    const std::int64_t unseen = end - run.record().step.back();
    run.advance(end, unseen >= std::min<std::int64_t>(100, end / 100));
    run.announce(monitor);
    if (!run.failure().empty()) throw std::runtime_error(run.failure());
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

const Parameters& Simulation::parameters() const { return implementation_->record().parameters; }

std::int64_t Simulation::steps_done() const { return implementation_->step(); }

double Simulation::time() const { return static_cast<double>(steps_done()) * parameters().tau; }

State Simulation::state() const {
  return finished_state(implementation_->record(), implementation_->ensemble());
}

std::map<std::string, std::vector<double>> Simulation::observables() const {
  const std::vector<Moments> moments = implementation_->measure().moments;
  const Record& record = implementation_->record();
  std::map<std::string, std::vector<double>> result;
  for (const Column& column : record.columns) {
    std::vector<double>& values = result[column.observable.name];
    for (std::size_t r = 0; r < moments.size(); ++r)
      values.push_back(column.observable.of({moments[r], record.baseline[r], time()}));
  }
  return result;
}

}  // namespace ddnls
