#include "schemes/floats.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

namespace ddnls {
namespace {

/// The norm becomes about 2 to this power. The highest power of an intensity must not overflow.
int norm_exponent(double sigma) { return sigma <= 4 ? 40 : 20; }

/// Sites are zeroed below 2^-80 of the norm. Their amplitude is then 2^96 or more above the
/// subnormal numbers, which is room for the fall across one stage.
constexpr int floor_depth = 80;

/// Zero in place of a subnormal number.
float narrowed(double x) { return std::abs(x) < 0x1p-126 ? 0 : static_cast<float>(x); }

}  // namespace

std::optional<FloatLimit> beyond_floats(const Parameters& parameters) {
  if (model_of(parameters).is_open())
    return FloatLimit{
        "loss, sources, drives or noise, under which no error would show its rounding"};
  if (!lattice_of(parameters).has_shears())
    return FloatLimit{"a complex or non-Hermitian H, whose flow would let the norm drift"};
  if (!is_automatic(parameters.scheme) && split_of(parameters.scheme) == Split::whole)
    return FloatLimit{fmt::format("the H flow of --scheme {}", parameters.scheme.name()),
                      ", or a scheme such as LN2P, AEO6BM or auto"};
  if (Nonlinearity::power_for(parameters.power).kind == PowerKind::fractional)
    return FloatLimit{
        fmt::format("--power {}, which is no whole number up to 8", parameters.power)};
  if (parameters.deviations > 1)
    return FloatLimit{
        fmt::format("--deviations {}, which is more than one", parameters.deviations)};
  if (parameters.tau != 0 && std::abs(parameters.tau) < shortest_float_tau)
    return FloatLimit{
        fmt::format("a step of {}, which is below {}", parameters.tau, shortest_float_tau)};
  return std::nullopt;
}

int float_exponent(const Parameters& parameters, double floor) {
  // With this factor, equal round norms do not fall on both sides of a power of two.
  const int own = std::ilogb(1.37 * floor / negligible_share);
  return (norm_exponent(parameters.power) - own + 1024) / 2 - 512;
}

Program in_floats(Program program, int exponent) {
  if (program.model.is_open()) throw std::logic_error("floats have no open terms");
  const auto sigma = static_cast<int>(program.model.nonlinearity.sigma);
  const Power& power = program.model.nonlinearity.power;
  const auto unscaled = [&](double x) { return narrowed(std::ldexp(x, -sigma * exponent)); };
  FloatStep step{
      std::ldexp(1.0, exponent),
      {{power.kind, power.products, power.kind == PowerKind::saturated ? unscaled(power.excess) : 0,
        std::ldexp(1.0F, std::max(-240 / sigma, -110))},
       unscaled(program.strength),
       std::ldexp(1.0F, norm_exponent(sigma) - floor_depth)},
      {}};
  for (const auto& [rotation, hop, tier] : program.step.stages) {
    BasicStage<float>& stage = step.stages.emplace_back();
    stage.hop = {{}, hop.band, hop.axis};
    std::ranges::transform(hop.c, stage.hop.c, narrowed);
    stage.tier = tier < 0 ? tier : tier_for<float>(double_tiers[tier].reach);
    // The sine's first coefficient is the angle itself.
    if (tier >= 0)
      stage.rotation = make_rotation<float>(stage.tier, rotation.sine[0], unscaled(rotation.twist));
  }
  program.floats = std::move(step);
  return program;
}

double rounding_of_step(const Program& program) {
  // What one rounding of q or p does, as measured on rings under LN2P and the AEO schemes.
  constexpr double each = 2.7e-8;
  const int per_flow = program.split == Split::even_odd ? 3 * program.lattice().dimensions : 1;
  double roundings = 0;
  for (const Stage& stage : program.step.stages) {
    // E and O have two constants each.
    const int flows = flows_in(stage.hop) / (program.split == Split::even_odd ? 2 : 1);
    roundings += (stage.tier >= 0 ? 3 : 0) + per_flow * flows;
  }
  return each * each * roundings;
}

}  // namespace ddnls
