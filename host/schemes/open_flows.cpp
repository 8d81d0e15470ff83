#include "schemes/open_flows.hpp"

#include <cmath>
#include <numbers>

#include "arithmetic/scalar_open.hpp"
#include "ddnls/error.hpp"

namespace ddnls {
namespace {

/// 1 / (2 pi), as the sum of two numbers.
constexpr double turn_high = 0.15915494309189535;
constexpr double turn_low = -9.839338337591243e-18;

/// How far the on-site flows and the hops have come, in steps since the step's number.
struct FlowTimes {
  double on_site = 0;
  double hops = 0;
};

// Time is one more coordinate, which the on-site flows advance. So a drive keeps the order.
//
// A scheme of any order is a chain of the maps A Y and Y A in turn, where Y is the hop, and keeps
// its order with any other first-order map and its adjoint (McLachlan 1995). With the source S,
// those are A S Y and Y S A. So S takes the time from the hops' clock to the flow's start before
// the flow, and the rest after it.
OpenFlow open_flow(const Program& program, const FlowTimes& start, double coefficient) {
  const double tau = program.tau;
  const double h = coefficient * tau;
  const double before = (start.hops - start.on_site) * tau;
  OpenFlow flow{h, 4 * turn_high * h, h * program.model.nonlinearity.slope(),
                std::numbers::sqrt2 * before, std::numbers::sqrt2 * (h - before)};
  for (std::size_t k = 0; k < program.drive_frequency.size(); ++k) {
    const double omega = program.drive_frequency[k];
    const double half = omega * h / 2;
    const double mean = std::abs(half) < 1e-9 ? 1 : scalar::phase_of(half * turn_high).p / half;
    const scalar::Site middle =
        scalar::phase_of(omega * tau * (start.on_site + coefficient / 2) * turn_high);
    flow.by_cosine[k] = mean * middle.q;
    flow.by_sine[k] = -mean * middle.p;
  }
  return flow;
}

/// Returns the times at its end.
FlowTimes place_in(const Program& program, Passage& passage, FlowTimes times) {
  passage.open.assign(passage.stages.size(), {});
  std::size_t stage = 0;
  for (const Flow& flow : passage.flows) {
    if (flow.part != Part::A && flow.part != Part::N) {
      // Where the hop has two parts, each takes its whole time.
      times.hops += flow.coefficient / (flow.part == Part::H || flow.part == Part::L ? 1 : 2);
      continue;
    }
    while (passage.stages[stage].tier < 0) ++stage;
    passage.stages[stage].tier = -1;
    passage.open[stage] = open_flow(program, times, flow.coefficient);
    times.on_site += flow.coefficient;
  }
  return times;
}

}  // namespace

void place_open_flows(Program& program) {
  if (!program.model.has_open_flow()) return;
  const FlowTimes unfinished = place_in(program, program.way_in, {});
  place_in(program, program.step, unfinished);
  place_in(program, program.way_out, unfinished);
}

void take_open_terms(Program& program, const Parameters& parameters) {
  const Model& model = program.model;
  if (!model.is_open()) return;
  for (int k = 0; k < max_drives; ++k) {
    if (model.has(site_table::Index(site_table::drive_1 + k)) !=
        (k < std::ssize(parameters.drive_frequency)))
      throw InputError("each drive needs a table and a frequency");
  }
  program.drive_frequency = parameters.drive_frequency;
  OpenConstants& open = program.open;
  open = {model.nonlinearity.power, model.nonlinearity.strength(), model.nonlinearity.slope(),
          static_cast<int>(parameters.drive_frequency.size())};
  for (std::size_t k = 0; k < parameters.drive_phase.size(); ++k)
    open.first_turns[k] = parameters.drive_phase[k] * turn_high;
  open.half_step = program.tau / 2;
  open.dephasing = 4 * turn_high * std::sqrt(model.dephasing * std::abs(open.half_step));
  divide_step(program, parameters, 1);
  place_open_flows(program);
}

void divide_step(Program& program, const Parameters& run, std::int64_t substeps) {
  program.substeps = substeps;
  OpenConstants& open = program.open;
  const auto divisor = static_cast<double>(substeps);
  for (int k = 0; k < open.drives; ++k) {
    // omega tau / (2 pi substeps), with what each operation rounds away.
    const double angle = run.drive_frequency[k] * run.tau;
    const double turns = angle * turn_high;
    const double rest = std::fma(angle, turn_high, -turns) + angle * turn_low +
                        std::fma(run.drive_frequency[k], run.tau, -angle) * turn_high;
    const double share = turns / divisor;
    open.turns[k][0] = share;
    open.turns[k][1] = (std::fma(-share, divisor, turns) + rest) / divisor;
  }
  const auto key = [&](std::uint64_t purpose) {
    return scalar::mixed(scalar::mixed(run.seed) + 4 * static_cast<std::uint64_t>(substeps) +
                         purpose);
  };
  open.dephasing_key = key(0);
  open.bath_keys[0] = key(1);
  open.bath_keys[1] = key(2);
}

}  // namespace ddnls
