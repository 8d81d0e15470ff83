#include "run/validation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "ddnls/error.hpp"
#include "model/dense_propagator.hpp"
#include "model/ensemble.hpp"
#include "model/limits.hpp"
#include "model/random_lattice.hpp"
#include "run/machine.hpp"
#include "samples/observables.hpp"
#include "samples/schedule.hpp"

namespace ddnls {
namespace {

/// Keeps every product in the Hamiltonian far from overflow and from underflow.
constexpr double largest_value = 1e50;
constexpr double smallest_norm = 1e-100;

template <class T>
void require_range(std::string_view option, const std::optional<T>& value, T low, T high) {
  if (value && !(*value >= low && *value <= high)) {
    throw InputError(
        fmt::format("--{} is {}, but must be from {} to {}", option, *value, low, high));
  }
}

void require_count(std::string_view option, const std::optional<std::int64_t>& value,
                   std::int64_t low, std::int64_t high) {
  require_range(option, value, low, high);
}

void require_real(std::string_view option, const std::optional<double>& value, double low,
                  double high) {
  require_range(option, value, low, high);
}

void validate_realization(const State& one, bool lyapunov, const std::string& which) {
  for (std::size_t a = 0; a < std::size(state_arrays); ++a) {
    const std::vector<double>& values = one.*state_arrays[a];
    // A deviation is rescaled, so it may have any size.
    const double limit = a < 3 ? largest_value : std::numeric_limits<double>::max();
    for (std::size_t l = 0; l < values.size(); ++l) {
      if (std::abs(values[l]) <= limit) continue;
      throw InputError(fmt::format(
          "--initial: {} at site {}{} is {}; it must be finite, and at most {:g} in size",
          state_array_names[a], l + 1, which, values[l], limit));
    }
  }
  double norm = 0;
  for (std::size_t l = 0; l < one.q.size(); ++l)
    norm += (one.q[l] * one.q[l] + one.p[l] * one.p[l]) / 2;
  if (!one.q.empty() && norm < smallest_norm) {
    throw InputError(fmt::format("--initial: the norm{} is {}; it must be at least {}", which, norm,
                                 smallest_norm));
  }
  const auto zero = [](const std::vector<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double x) { return x == 0; });
  };
  if (lyapunov && !one.dq.empty() && zero(one.dq) && zero(one.dp)) {
    throw InputError(fmt::format("--initial: the deviation dq, dp{} is zero everywhere", which));
  }
}

void validate_initial(const Options& options) {
  const State& state = *options.initial;
  for (const auto& [option, replaced] :
       {std::pair{"disorder", options.disorder && !state.epsilon.empty()},
        {"packet-width", options.packet_width && !state.q.empty()},
        {"density", options.density && !state.q.empty()}}) {
    if (replaced)
      throw InputError(
          fmt::format("--{} describes the random lattice, which --initial replaces", option));
  }
  const std::int64_t count = state.realizations();
  const bool shaped =
      std::all_of(std::begin(state_arrays), std::end(state_arrays), [&](auto array) {
        return (state.*array).empty() || std::ssize(state.*array) == count * state.sites;
      });
  if (count < 1 || !shaped || state.q.size() != state.p.size() ||
      state.dq.size() != state.dp.size()) {
    throw InputError(
        "--initial: each array must have `sites` values for each realization; q comes with p, and "
        "dq with dp");
  }
  if (options.sites && *options.sites != state.sites) {
    throw InputError(
        fmt::format("--sites is {}, but --initial has {}", *options.sites, state.sites));
  }
  if (count > 1 && options.realizations && *options.realizations != count) {
    throw InputError(
        fmt::format("--realizations is {}, but --initial has {}", *options.realizations, count));
  }
  for (std::int64_t r = 0; r < count; ++r) {
    validate_realization(slice(state, r, 1), options.lyapunov,
                         count > 1 ? fmt::format(" of realization {}", r) : "");
  }
}

void validate_ranges(const Options& options) {
  require_count("sites", options.sites, 1, limits::sites);
  require_real("disorder", options.disorder, 0, largest_value);
  require_real("beta", options.beta, -largest_value, largest_value);
  require_count("packet-width", options.packet_width, 1, limits::sites);
  require_real("density", options.density, smallest_norm, largest_value);
  require_count("realizations", options.realizations, 1, limits::realizations);
  require_count("first-realization", options.first_realization, 0, limits::steps);
  require_real("tolerance", options.tolerance, limits::tightest_tolerance,
               limits::loosest_tolerance);
  require_count("samples-per-decade", options.samples_per_decade, 1, limits::samples_per_decade);
  require_count("sample-every", options.sample_every, 1, limits::steps);
  const double tau = std::abs(options.tau.value_or(1));
  if (!(tau >= limits::shortest_tau && tau <= limits::longest_tau)) {
    throw InputError(fmt::format("--tau is {}, but its size must be from {} to {}", *options.tau,
                                 limits::shortest_tau, limits::longest_tau));
  }
  if (options.samples_per_decade && options.sample_every) {
    throw InputError("--samples-per-decade and --sample-every exclude each other");
  }
}

void validate_combination(const Parameters& p) {
  if (p.packet_width && *p.packet_width > p.sites) {
    throw InputError(fmt::format("--packet-width is {}, which is wider than the chain (--sites {})",
                                 *p.packet_width, p.sites));
  }
  const Split split = split_of(p.scheme);
  if (split == Split::bonds && p.boundary == Boundary::periodic && p.sites % 2 == 1) {
    throw InputError(
        fmt::format("--scheme {} splits the bonds into even and odd, which a ring of odd length "
                    "({} sites) does "
                    "not allow; use --scheme BM6, which keeps the norm too, or ABC6SS",
                    p.scheme.name(), p.sites));
  }
  if (p.hopping == Hopping::dense && p.sites > limits::dense_sites) {
    throw InputError(fmt::format(
        "--hopping dense takes at most {} sites, and --sites is {}; the banded form has no limit",
        limits::dense_sites, p.sites));
  }
  if (p.hopping == Hopping::dense && split != Split::whole) {
    throw InputError(
        fmt::format("--hopping dense needs a scheme with the H flow, such as ABA864; {} has none",
                    p.scheme.name()));
  }
}

}  // namespace

void validate(const Execution& execution) {
  constexpr double largest = std::numeric_limits<double>::max();
  if (execution.t_end && execution.steps)
    throw InputError("--t-end and --steps exclude each other");
  if (execution.t_end && !std::isfinite(*execution.t_end)) {
    throw InputError(fmt::format("--t-end is {}, but must be finite", *execution.t_end));
  }
  require_count("steps", execution.steps, 0, limits::steps);
  require_count("device", execution.device, 0, 1023);
  require_count("threads", execution.threads, 1, limits::threads);
  if (!(execution.checkpoint_every >= 0 && execution.checkpoint_every <= largest)) {
    throw InputError(fmt::format("--checkpoint-every is {}, but must be 0 or more seconds",
                                 execution.checkpoint_every));
  }
  if (execution.wall_time && !(*execution.wall_time > 0 && *execution.wall_time <= largest)) {
    throw InputError(
        fmt::format("--wall-time is {}, but must be more than 0 seconds", *execution.wall_time));
  }
}

Parameters describe_run(const Options& options) {
  validate(options);
  validate_ranges(options);
  Parameters p;
  const std::optional<State>& initial = options.initial;
  if (initial) validate_initial(options);
  p.sites = initial ? initial->sites : options.sites.value_or(1000);
  if (!initial || initial->epsilon.empty()) p.disorder = options.disorder.value_or(4);
  if (!initial || initial->q.empty()) {
    // A table of the disorder sets the length, and its author may not have thought of the packet.
    p.packet_width = options.packet_width.value_or(initial ? std::min(usual_packet_width, p.sites)
                                                           : usual_packet_width);
    p.density = options.density.value_or(1);
  }
  p.beta = options.beta;
  p.boundary = options.boundary;
  p.seed = options.seed;
  p.scheme = options.scheme;
  p.hopping = options.hopping;
  p.tau = options.tau.value_or(0);
  p.tolerance = options.tau ? options.tolerance : options.tolerance.value_or(1e-6);
  p.lyapunov = options.lyapunov;
  p.sample_every = options.sample_every;
  if (!p.sample_every) p.samples_per_decade = options.samples_per_decade.value_or(10);
  validate_combination(p);
  require_memory(p, realization_count(options), 1);
  return p;
}

std::int64_t realization_count(const Options& options) {
  return options.realizations.value_or(options.initial ? options.initial->realizations() : 1);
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

void require_memory(const Parameters& parameters, std::int64_t realizations, double samples) {
  const auto sites = static_cast<double>(parameters.sites);
  const auto count = static_cast<double>(realizations);
  const double fields = parameters.lyapunov ? 2 : 1;
  const double available = usable_memory();
  double needed = 0;
  const auto add = [&](double doubles, const std::string& cause) {
    needed += 8 * doubles;
    if (needed <= available) return;
    throw InputError(fmt::format("{} would need {:.3g} GB of memory, and there are {:.3g} GB",
                                 cause, needed / 1e9, available / 1e9));
  };
  // The engine works on copies of a few chains, and reports about 20 numbers of each.
  add((1 + 2 * fields) * sites * (count + 3) + 20 * count,
      fmt::format("--sites {} with --realizations {}", parameters.sites, realizations));
  if (parameters.hopping == Hopping::dense) {
    Parameters unit = parameters;
    unit.tau = 1;
    const auto matrices = static_cast<double>(plan_dense(compile(unit)).durations.size());
    add(2 * sites * (matrices * sites + count),
        fmt::format("--hopping dense with --sites {}", parameters.sites));
  }
  const auto columns = static_cast<double>(column_names(parameters.lyapunov).size());
  add(samples * ((columns + 1) * count + fields * sites + 30),
      fmt::format("the {:.3g} samples of {}", samples,
                  parameters.sample_every ? "--sample-every" : "--samples-per-decade"));
}

}  // namespace ddnls
