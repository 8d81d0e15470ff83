#include "schemes/processing.hpp"

#include <algorithm>

#include "schemes/ln2p.hpp"
#include "schemes/ln4p.hpp"

namespace ddnls {
namespace {

Processing describe_ln4p() {
  Processing processing{ln4p::processor, {}, exact_shears()};
  for (const ln4p::KernelShears& row : ln4p::kernel_shears) {
    std::vector<Flow> flows;
    append_shears(flows, std::span(row.long_flow).first(row.long_count), 1);
    flows.push_back(ln4p::kernel[1]);
    append_shears(flows, row.short_flow, 1);
    flows.push_back(ln4p::kernel[3]);
    processing.steps.push_back({row.theta, std::move(flows)});
  }
  return processing;
}

Processing describe_ln2p() {
  Processing processing{ln2p::processor, {}, {ln2p::rough_theta, ln2p::rough_shears}, 0.28};
  const auto add = [&](double range, std::span<const double> shears) {
    std::vector<Flow> flows;
    append_shears(flows, shears, 1);
    flows.push_back(ln2p::kernel[1]);
    processing.steps.push_back({range, std::move(flows)});
  };
  // Its own shears get every frequency wrong by 2e-6 however short the step is. So a very short
  // step takes exact ones, and can meet any tolerance. Floats would gain nothing, and underflow
  // within so many.
  add(0.1, exact_shears().shears);
  processing.steps.back().doubles_only = true;
  for (const ln2p::KernelShears& row : ln2p::kernel_shears) add(row.theta, row.flow);
  return processing;
}

}  // namespace

LinearShears exact_shears() { return {ln4p::linear_theta, ln4p::linear_shears}; }

const Processing* processing_of(const Scheme& scheme) {
  static const Processing ln4p = describe_ln4p();
  static const Processing ln2p = describe_ln2p();
  if (std::ranges::equal(scheme.flows(), ln4p::kernel)) return &ln4p;
  const bool named = scheme.name() == "LN2P" && scheme.order() == 2;
  return named && std::ranges::equal(scheme.flows(), ln2p::kernel) ? &ln2p : nullptr;
}

void append_shears(std::vector<Flow>& flows, std::span<const double> shears, double weight) {
  for (std::size_t i = 0; i < shears.size(); ++i)
    flows.push_back({i % 2 == 0 ? Part::Q : Part::P, weight * shears[i]});
}

}  // namespace ddnls
