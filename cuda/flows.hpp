#pragma once

// Each flow as one kernel over a whole batch. These functions enqueue it.

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

namespace ddnls::gpu {

/// The A or N flow, from batch.state into `to`, which may be the same.
template <class Real>
void rotate_on_site(const Queue& queue, const BasicBatch<Real>& batch, const Program& program,
                    const BasicRotation<Real>& rotation, const BasicWaves<Real>& to);

/// A hop on a wave with that many vectors for each realization. If its split does not work in
/// place, the result is left in `spare`, and the two are swapped.
template <class Real>
void enqueue_hop(const Queue& queue, const Program& program, const BasicHop<Real>& hop,
                 const BasicBatch<Real>& batch, std::int64_t vectors, BasicWave<Real>& wave,
                 BasicWave<Real>& spare);

void add_wave(const Queue& queue, const Shape& shape, const Wave& change, const Wave& wave);

/// Flushes the orbit, from batch.state into `to`, which may be the same.
void flush_orbit(const Queue& queue, const Batch& batch, const Wave& to);

void flush_deviation(const Queue& queue, const Shape& shape, const Wave& wave);

/// Flushes and rescales the deviation, from batch.state into `to`, which may be the same.
template <class Real>
void rescale_deviation(const Queue& queue, const BasicBatch<Real>& batch,
                       const BasicWave<Real>& to);

/// The batch in floats, in the room of its spare waves. It enqueues the conversion.
BasicBatch<float> narrow(const Queue& queue, const Program& program, const Batch& batch);

/// The inverse, for the state.
void widen(const Queue& queue, const Program& program, const BasicBatch<float>& floats,
           const Batch& batch);

/// Whether the current device can load this build's kernels.
cudaError_t probe_kernels();

}  // namespace ddnls::gpu
