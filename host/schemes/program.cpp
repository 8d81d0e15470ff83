#include "schemes/program.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "arithmetic/rotation_tiers.hpp"
#include "schemes/linear_flow.hpp"
#include "schemes/open_flows.hpp"

namespace ddnls {
namespace {

Part on_site_part(Split split) { return static_cast<Part>(traits_of(split).parts[0]); }

/// Moves the step's last flow, if it is on-site, to its front and to the way in.
void merge_closing_flow(Program& program) {
  std::vector<Flow>& flows = program.step.flows;
  const Flow closing = flows.back();
  if (closing.part != on_site_part(program.split)) return;
  flows.pop_back();
  if (flows.front().part != closing.part) flows.insert(flows.begin(), {closing.part, 0});
  flows.front().coefficient += closing.coefficient;
  program.way_in.flows.push_back({closing.part, -closing.coefficient});
}

std::vector<Flow> inverse(std::span<const Flow> flows) {
  std::vector<Flow> undone(flows.rbegin(), flows.rend());
  for (Flow& flow : undone) flow.coefficient = -flow.coefficient;
  return undone;
}

/// The largest |tau * frequency| that the short polynomials cover. An accurate step keeps this
/// product below about a tenth of the scheme's number of rotations, whatever W and beta are. So
/// each flow's polynomial degree follows from the scheme alone, and not from the state or the
/// batch.
double widest_turn(const Program& program) {
  if (program.own_turn > 0) return program.own_turn;
  double rotations = 0;
  double longest = 0;
  for (const Passage* passage : {&program.step, &program.way_in}) {
    for (const Flow& flow : passage->flows) {
      if (flow.part != on_site_part(program.split)) continue;
      if (passage == &program.step) ++rotations;
      longest = std::max(longest, std::abs(flow.coefficient));
    }
  }
  // With noise, a step of low order may serve at a looser tolerance, and on hotter sites.
  constexpr double hot_frequency = 8;
  const double hot_turn = program.model.is_noisy() ? hot_frequency * std::abs(program.tau) : 0;
  return std::min(std::max(rotations / traits_of(program.split).rotations_per_radian, hot_turn),
                  double_tiers[widest_tier<double>].reach / longest);
}

void build_constants(Program& program) {
  const double turn = widest_turn(program);
  program.frequency_scale = program.tau * std::numbers::sqrt2 / turn;
  program.strength = program.model.nonlinearity.strength() * program.frequency_scale;
  for (Passage* passage : {&program.way_in, &program.step, &program.way_out}) {
    passage->stages = build_stages(program, passage->flows, turn,
                                   passage == &program.step ? 0 : widest_tier<double>);
    std::int64_t reach = 0;
    for (const Stage& stage : passage->stages)
      reach += traits_of(program.split).reach(stage.hop, reach);
    passage->reach = reach + reach % 2;
  }
}

}  // namespace

Program compile(const Parameters& parameters, double range) {
  const Processing* const processing = processing_of(parameters.scheme);
  if (takes_series(split_of(parameters.scheme), lattice_of(parameters))) {
    const std::span processor =
        processing != nullptr ? processing->processor : std::span<const Flow>();
    return assemble(parameters, {processor.begin(), processor.end()}, parameters.scheme.flows(),
                    range);
  }
  if (processing == nullptr)
    return assemble(parameters, {}, with_shears(parameters.scheme.flows(), range));
  auto step = std::ranges::find(processing->steps, range, &Processing::Step::range);
  if (step == processing->steps.end()) throw std::logic_error("no shears have this range");
  if (step->doubles_only && parameters.precision == Precision::single_precision) ++step;
  const bool exact = parameters.precision == Precision::double_precision;
  return assemble(
      parameters,
      with_shears(processing->processor, range, exact ? exact_shears() : processing->rough),
      step->flows);
}

Program assemble(const Parameters& parameters, std::vector<Flow> processor, std::vector<Flow> step,
                 double range) {
  Program program{model_of(parameters), parameters.tau, parameters.hopping,
                  split_of(parameters.scheme)};
  if (const Processing* const processing = processing_of(parameters.scheme))
    program.own_turn = processing->widest_turn;
  program.graph = parameters.lattice;
  program.hop_radius = program.split == Split::whole && !are_bonds_given(parameters)
                           ? program.lattice().hopping_radius(1 + *parameters.hopping_disorder / 2)
                           : range / std::abs(parameters.tau);
  program.way_in.flows = std::move(processor);
  program.step.flows = std::move(step);
  if (!program.model.is_noisy()) merge_closing_flow(program);
  program.way_out.flows = inverse(program.way_in.flows);

  build_constants(program);
  take_open_terms(program, parameters);
  return program;
}

Program with_banded_hopping(Program program) {
  if (!program.dense()) return program;
  program.hopping = Hopping::banded;
  build_constants(program);
  place_open_flows(program);
  return program;
}

double operations_per_site(const Program& program, int deviations) {
  double operations = 0;
  for (std::size_t i = 0; i < program.step.stages.size(); ++i) {
    const Stage& stage = program.step.stages[i];
    if (stage.tier >= 0) {
      const RotationTier& tier =
          program.floats ? float_tiers[program.floats->stages[i].tier] : double_tiers[stage.tier];
      operations += 9 + tier.tan_degree + tier.sin_degree + 8 * deviations;
    }
    const Lattice& lattice = program.lattice();
    double hop = traits_of(program.split).cost(stage.hop, lattice.dimensions);
    if (lattice.stencil != nullptr) {
      hop = flows_in(stage.hop) * (lattice.graph()->degree() + 2) *
            (!program.series()   ? 1
             : lattice.is_real() ? 2
                                 : 4);
    }
    operations +=
        (1 + deviations) * (program.dense() ? 4 * static_cast<double>(lattice.sites) : hop);
  }

  for (const OpenFlow& flow : program.step.open)
    operations += flow.h != 0 ? 35 + 10 * deviations : 0;
  return operations + (program.model.dephasing != 0 ? dephasing_operations : 0);
}

}  // namespace ddnls
