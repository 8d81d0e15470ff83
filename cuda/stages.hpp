#pragma once

// Whole stages, made of the kernels of flows.hpp. These functions enqueue them.

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

namespace ddnls::gpu {

/// A hop on a wave with that many vectors for each realization. If its split does not work in
/// place, the result is left in `spare`, and the two are swapped.
void enqueue_hop(const Queue& queue, const Program& program, const Hop& hop, const Batch& batch,
                 std::int64_t vectors, Wave& wave, Wave& spare);

/// A program's way in or way out, from batch.state into `to`, which may be the same.
void enqueue_way(const Queue& queue, const Program& program, const Passage& way, Batch batch,
                 const Waves& to);

void enqueue_copy(const Queue& queue, const Batch& batch, const Waves& from, const Waves& to);

}  // namespace ddnls::gpu
