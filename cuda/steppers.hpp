#pragma once

// The steppers keep references to the queue and the program.

#include <memory>

#include "cuda/batch.hpp"
#include "cuda/engines.hpp"
#include "cuda/fused_plan.hpp"

namespace ddnls::gpu {

/// One kernel a flow, with a step replayed as a graph. It serves every size and scheme.
std::unique_ptr<Stepper> make_elementwise_stepper(const Queue& queue, const Program& program);

/// The state in registers, and many steps a launch.
std::unique_ptr<Stepper> make_fused_stepper(const Queue& queue, const Program& program,
                                            const FusedPlan& plan, const Device& device);

}  // namespace ddnls::gpu
