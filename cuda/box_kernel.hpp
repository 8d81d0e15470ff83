#pragma once

#include "cuda/batch.hpp"
#include "cuda/box_plan.hpp"

namespace ddnls::gpu {

enum class Flush { none, orbit, both };

/// Enqueues one stage as one kernel, from batch.state into `to`, which must be other arrays.
void launch_box(const Queue& queue, const Program& program, const Stage& stage, const BoxPlan& plan,
                const Batch& batch, const Waves& to, Flush flush);

}  // namespace ddnls::gpu
