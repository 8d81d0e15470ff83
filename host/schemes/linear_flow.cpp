#include "schemes/linear_flow.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "ddnls/error.hpp"
#include "model/limits.hpp"

namespace ddnls {
namespace {

/// So that a step such as 0.4 on a radius of 4 is within 1.6, however it is rounded.
constexpr double slack = 1 + 1e-12;

bool has_linear_flow(const Scheme& scheme) {
  return std::any_of(scheme.flows().begin(), scheme.flows().end(),
                     [](const Flow& flow) { return flow.part == Part::L; });
}

/// Three digits, never more than the number itself.
double rounded_down(double x) {
  const double unit = std::pow(10, std::floor(std::log10(x)) - 2);
  return std::floor(x * slack / unit) * unit;
}

}  // namespace

double longest_tau(const Scheme& scheme, double radius) {
  const Processing* const processing = processing_of(scheme);
  return processing != nullptr ? slack * processing->steps.back().range / radius : HUGE_VAL;
}

double linear_range(const Scheme& scheme, double tau, double radius) {
  if (!has_linear_flow(scheme)) return 0;
  if (const double longest = longest_tau(scheme, radius); std::abs(tau) > longest) {
    throw InputError(fmt::format(
        "--tau {} is too long for the shears of {}: with linear frequencies up to {:g}, the "
        "longest step is {:.3g}",
        tau, scheme.name(), radius, rounded_down(longest)));
  }
  const double theta = std::abs(tau) * radius / slack;
  // A scheme without shears of its own has the ranges of LN4P, and their doubles.
  const Processing* const own = processing_of(scheme);
  static const Processing* const usual = processing_of(Scheme("LN4P"));
  double range = 0;
  for (const Processing::Step& step : (own != nullptr ? own : usual)->steps) {
    range = step.range;
    if (theta <= range) return range;
  }
  if (own != nullptr) return range;
  while (range < theta) range *= 2;
  return range;
}

double step_range(const Parameters& parameters, double radius) {
  const Split split = split_of(parameters.scheme);
  if (split != Split::whole || !are_bonds_given(parameters))
    return linear_range(parameters.scheme, parameters.tau, radius);
  return std::ldexp(1.0,
                    std::ilogb(std::max(std::abs(parameters.tau) * radius, 0.125) / slack) + 1);
}

double bond_bound(const Parameters& parameters, const ConstStateView& view) {
  return are_bonds_given(parameters) ? strongest_bond(lattice_of(parameters), view)
                                     : 1 + *parameters.hopping_disorder / 2;
}

double linear_radius(const Parameters& parameters, const ConstStateView& view, double zero) {
  const Lattice lattice = lattice_of(parameters);
  double epsilon = 0;
  for (std::int64_t l = 0; l < view.sites && is_epsilon_given(parameters); ++l)
    epsilon = std::max(epsilon, std::abs(lattice.potential(view.epsilon, l) - zero));
  for (std::int64_t l = 0; l < lattice.places && parameters.lattice && parameters.disorder; ++l)
    epsilon = std::max(epsilon, std::abs(lattice.stencil->places[l].on_site - zero));
  return epsilon + parameters.disorder.value_or(0) / 2 +
         lattice.hopping_radius(bond_bound(parameters, view));
}

double linear_radius(const Parameters& parameters, const std::optional<State>& given) {
  if (!given) return linear_radius(parameters, ConstStateView{});
  double radius = 0;
  for (std::int64_t r = 0; r < given->realizations(); ++r)
    radius = std::max(radius, linear_radius(parameters, view_of(*given, r)));
  return radius;
}

std::vector<Flow> with_shears(std::span<const Flow> flows, double range, const LinearShears& each) {
  std::vector<Flow> result;
  double all_pieces = 0;
  for (const Flow& flow : flows) {
    if (flow.part != Part::L) {
      result.push_back(flow);
      continue;
    }
    if (range <= 0) throw std::logic_error("an L flow needs a range");
    const double pieces = std::ceil(std::abs(flow.coefficient) * range / each.theta);
    if ((all_pieces += pieces) > limits::stages)
      throw InputError("--tau is too long for this scheme's L flows on this lattice");
    for (int piece = 0; piece < pieces; ++piece)
      append_shears(result, each.shears, flow.coefficient / pieces);
  }
  return result;
}

}  // namespace ddnls
