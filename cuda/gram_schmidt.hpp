#pragma once

#include "cuda/batch.hpp"

namespace ddnls::gpu {

/// Enqueues the process of engine/spectrum.hpp on the deviations of a batch, in place. It leaves
/// their squared lengths in batch.squares.
void orthogonalize(const Queue& queue, const Batch& batch, const Wave& deviations);

}  // namespace ddnls::gpu
