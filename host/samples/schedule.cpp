#include "samples/schedule.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ddnls/error.hpp"
#include "model/limits.hpp"

namespace ddnls {

double steps_to_reach(double time, double tau) {
  const double ratio = std::abs(time / tau);
  const double whole = std::round(ratio);
  // The time, the step and their ratio are each rounded once.
  return std::abs(ratio - whole) <= 0x1p-51 * ratio ? whole : std::ceil(ratio);
}

std::int64_t step_at(double time, double tau) {
  if (time < 0 && tau > 0) {
    throw InputError(fmt::format(
        "--t-end is {}, but the run goes forward; a negative --tau runs backward", time));
  }
  const double steps = steps_to_reach(time, tau);
  if (!(steps <= static_cast<double>(limits::steps))) {
    throw InputError(
        fmt::format("--t-end {} takes {:.3g} steps of {}; the limit is 2^53", time, steps, tau));
  }
  return static_cast<std::int64_t>(steps);
}

std::optional<std::int64_t> requested_steps(const Execution& execution, double tau) {
  return execution.t_end ? step_at(*execution.t_end, tau) : execution.steps;
}

std::int64_t next_scheduled(const Parameters& parameters, std::int64_t step) {
  if (parameters.sample_every)
    return (step / *parameters.sample_every + 1) * *parameters.sample_every;
  if (step == 0) return 1;
  const auto per_decade = static_cast<double>(parameters.samples_per_decade.value());
  const double now = static_cast<double>(step) * std::abs(parameters.tau);
  for (auto k = static_cast<std::int64_t>(std::floor(per_decade * std::log10(now))) - 1;; ++k) {
    const double time = std::pow(10.0, static_cast<double>(k) / per_decade);
    const double next = steps_to_reach(time, parameters.tau);
    if (next > static_cast<double>(limits::steps)) return limits::steps + 1;
    if (static_cast<std::int64_t>(next) > step) return static_cast<std::int64_t>(next);
  }
}

std::int64_t samples_after(const Parameters& parameters, std::int64_t step) {
  std::int64_t count = 0;
  for (; step < parameters.steps; step = next_scheduled(parameters, step)) ++count;
  return count;
}

double most_samples(const Parameters& parameters, std::int64_t step) {
  const auto steps = static_cast<double>(parameters.steps - step);
  if (parameters.sample_every) return steps / static_cast<double>(*parameters.sample_every) + 2;
  const auto per_decade = static_cast<double>(parameters.samples_per_decade.value());
  const double decades = std::log10(1 + steps / std::max(1.0, static_cast<double>(step)));
  return std::min(steps, per_decade * decades) + 4;
}

}  // namespace ddnls
