#pragma once

#include "cuda/batch.hpp"
#include "cuda/fused_plan.hpp"

namespace ddnls::gpu {

/// One launch of the fused kernel. Window w is tile w % tiles of chain w / tiles. A chain is a
/// realization, or one of its deviations beside a copy of its orbit: registers hold no more than
/// two waves, and repeating the orbit costs less than fetching its angles from memory would.
template <class Real>
struct FusedLaunch {
  FusedPlan plan;
  BasicBatch<Real> batch;
  BasicWaves<Real> to;  ///< batch.state itself, unless windows read each other's sites
  const BasicStage<Real>* stages;
  Real epsilon_scale;
  OnSite<Real> on_site;
  std::int64_t first_window;
  std::int64_t end_window;
  int steps;
};

/// With tiles, the rescaling of the deviation after the step is left to the caller.
template <class Real>
void launch_fused(const Queue& queue, Split split, const FusedLaunch<Real>& launch);

}  // namespace ddnls::gpu
