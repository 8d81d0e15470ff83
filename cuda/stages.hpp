#pragma once

// Whole stages, made of the kernels of flows.hpp. These functions enqueue them.

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

namespace ddnls::gpu {

/// A hop on a wave with that many vectors for each realization. If its split does not work in
/// place, the result is left in `spare`, and the two are swapped.
template <class Real>
void enqueue_hop(const Queue& queue, const Program& program, const BasicHop<Real>& hop,
                 const BasicBatch<Real>& batch, std::int64_t vectors, BasicWave<Real>& wave,
                 BasicWave<Real>& spare);

/// A program's way in or way out, from batch.state into `to`, which may be the same.
void enqueue_way(const Queue& queue, const Program& program, const Passage& way, Batch batch,
                 const Waves& to);

template <class Real>
void enqueue_copy(const Queue& queue, const BasicBatch<Real>& batch, const BasicWaves<Real>& from,
                  const BasicWaves<Real>& to);

}  // namespace ddnls::gpu
