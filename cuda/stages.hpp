#pragma once

// Whole stages, made of the kernels of flows.hpp. These functions enqueue them.

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

namespace ddnls::gpu {

/// A program's way in or way out, from batch.state into `to`, which may be the same.
void enqueue_way(const Queue& queue, const Program& program, const Passage& way, Batch batch,
                 const Waves& to);

template <class Real>
void enqueue_copy(const Queue& queue, const BasicBatch<Real>& batch, const BasicWaves<Real>& from,
                  const BasicWaves<Real>& to);

}  // namespace ddnls::gpu
