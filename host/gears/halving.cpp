#include "gears/halving.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cpu/finishing.hpp"
#include "cpu/way.hpp"
#include "gears/open_steps.hpp"
#include "gears/phases.hpp"
#include "model/excerpt.hpp"
#include "model/limits.hpp"
#include "samples/watchdog.hpp"
#include "system/interruption.hpp"

namespace ddnls::gears {
namespace {

/// A few turns of the fastest wave, at any step that is accurate.
constexpr std::int64_t stretch_steps = 16;
constexpr double most_growth = 100;

/// The place of the finite realization with the highest density at the latest sample, or -1.
std::int64_t densest(const Record& record) {
  const std::span peaks = record.values("max_density", record.samples() - 1);
  const auto best = std::ranges::max_element(peaks, {}, [](double w) { return w > 0 ? w : 0; });
  return *best > 0 ? best - peaks.begin() : -1;
}

std::string remedy(const Record& record, double tau) {
  return is_automatic(record.parameters.scheme)
             ? "start again with a smaller --tolerance"
             : fmt::format(
                   "start again with --scheme auto, or with a shorter step, such as --tau {:.2g}",
                   tau);
}

/// Halving the step would show neither of these.
void inspect_drive_and_noise(Record& record, const Ensemble& ensemble) {
  const Parameters& run = record.parameters;
  const double drive = fastest_drive(run);
  if (!is_automatic(run.scheme) && drive * std::abs(run.tau) > std::numbers::pi)
    record.warn(
        {Warning::step,
         fmt::format("a step is over half the period of the drive, and may resonate with it; {}",
                     remedy(record, std::copysign(1 / drive, run.tau)))});
  const double limit = error_limit(run);
  for (std::int64_t r = 0; r < ensemble.size() && !record.warned_of(Warning::step); ++r) {
    const double tau = parameters_of(run, ensemble.histories[r].gear().method).tau;
    const double bias = noise_bias(run, view_of(ensemble.state, r), lasting_share) * tau * tau;
    if (!(bias > limit) || std::isinf(bias)) continue;
    record.warn(
        {Warning::step,
         fmt::format("at a step of {:.2g}, the {} may bias the stationary densities and currents "
                     "of realization {} by {:.1e}, over twice the tolerance {:g}; {}",
                     tau, run.dephasing ? "noise" : "baths", record.realization[r], bias, limit / 2,
                     remedy(record, tau * std::sqrt(limit / 4 / bias)))});
  }
}

}  // namespace

double halving_error(Parameters parameters, double range, State copies, int stretches,
                     double enough, double ahead) {
  parameters.hopping = Hopping::banded;
  remove_noise(parameters, copies);
  const bool fed = model_of(parameters).is_fed();
  Program whole = compile(parameters, range);
  parameters.tau /= 2;
  Program halved = compile(parameters, range);
  double largest = 0;
  for (int stretch = 0; stretch < stretches && largest <= enough; ++stretch) {
    check_interruption();
    // A slow drive stands still within a stretch, so they begin at its crests, in both directions.
    for (int k = 0; k < max_drives; ++k)
      whole.open.first_turns[k] = halved.open.first_turns[k] =
          stretch < 4 ? (stretch + (stretch > 1 ? k : 0)) % 2 * 0.5 : 0.25 * stretch;
    State coarse = evolved(whole, copies, stretch_steps);
    State fine = evolved(halved, copies, 2 * stretch_steps);
    for (std::int64_t r = 0; r < copies.realizations(); ++r) {
      const StateView a = view_of(coarse, r);
      const StateView b = view_of(fine, r);
      const StateView start = view_of(copies, r);
      double distance = 0;
      double norm = 0;
      double initial_norm = 0;
      for (std::int64_t l = 0; l < a.sites; ++l) {
        distance += (a.q[l] - b.q[l]) * (a.q[l] - b.q[l]) + (a.p[l] - b.p[l]) * (a.p[l] - b.p[l]);
        norm += b.weight(l);
        initial_norm += start.weight(l);
      }
      if (norm == 0 && distance == 0) continue;
      const double error = std::sqrt(distance / 2 / norm) / (stretch_steps * std::abs(whole.tau));
      if (!std::isfinite(error)) return HUGE_VAL;
      largest = std::max(largest, error);
      // The next stretch tries the shape that the wave has taken.
      const double growth = scalar::real_power(std::max(norm / initial_norm, 1.0),
                                               ahead / (stretch_steps * std::abs(whole.tau)));
      const double factor = fed && norm < most_growth * initial_norm
                                ? 1
                                : std::sqrt(std::min(growth, most_growth) * initial_norm / norm);
      for (std::int64_t l = 0; l < a.sites; ++l) {
        start.q[l] = factor * b.q[l];
        start.p[l] = factor * b.p[l];
      }
    }
  }
  return largest;
}

State with_arrival(const Parameters& parameters, State copies) {
  const Model model = model_of(parameters);
  const StateView first = view_of(copies, 0);
  const Sharpest sharpest = sharpest_terms(model, first);
  if (sharpest.rate == 0) return copies;
  const double intensity = first.weight(hottest_site(first)) / 4;
  State arrival = copy_of(model.lattice, first, model.lattice.whole());
  arrival.q = arrival.p = std::vector<double>(arrival.sites);
  arrival.q[sharpest.site] = std::sqrt(intensity);
  append(copies, model.lattice, view_of(arrival, 0), model.lattice.whole());
  return copies;
}

bool is_step_check_due(const Record& record, bool doubled) {
  // A check takes as long as three stretches.
  if (record.step.back() == record.parameters.steps ||
      (doubled &&
       record.step.back() >= (is_automatic(record.parameters.scheme) ? 4 : 2 * stretch_steps)))
    return true;
  const std::int64_t r = densest(record);
  const auto octave = [&](std::int64_t back) {
    return std::ilogb(record.values("max_density", record.samples() - back)[r]);
  };
  return r >= 0 && record.samples() > 1 && octave(1) / 2 > octave(2) / 2;
}

void inspect_step(Record& record, const Ensemble& ensemble) {
  inspect_drive_and_noise(record, ensemble);
  const std::int64_t r = densest(record);
  if (r < 0 || record.warned_of(Warning::step)) return;
  const GearHistory& history = ensemble.histories[r];
  const Method& method = history.gear().method;
  State state = cpu::finished_state(record.parameters, slice(ensemble, r, 1), false);
  const StateView view = view_of(state, 0);
  const Parameters own = parameters_of(record.parameters, method);
  // No error would show a fault elsewhere, so it takes all sites. Those of a full matrix are alike.
  const Excerpt excerpt(own, hottest_site(view),
                        own.hopping == Hopping::dense ? rules::rehearsed_sites[0] : limits::sites);
  State copy;
  excerpt.append(copy, view, history.zero);
  const double error = halving_error(excerpt.parameters, method.range, std::move(copy),
                                     own.drive_frequency.empty() ? 1 : 2);
  const double limit = error_limit(record.parameters);
  if (error <= limit) return;
  const double factor =
      std::clamp(std::pow(limit / 4 / error, 1.0 / std::max(own.scheme.order(), 2)), 0.01, 0.7);
  record.warn(
      {Warning::step,
       fmt::format(
           "at t = {:g}, half the step changes psi of realization {} by {:.1e} in a unit of "
           "time{}; {}",
           record.time_at(ensemble.step), record.realization[r], error,
           own.tolerance ? fmt::format(", over twice the tolerance {:g}", *own.tolerance) : "",
           remedy(record, factor * own.tau))});
}

}  // namespace ddnls::gears
