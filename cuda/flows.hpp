#pragma once

// Each flow as one kernel over a whole batch. These functions enqueue it.

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

namespace ddnls::gpu {

/// The A or N flow, from batch.state into `to`, which may be the same.
void rotate_on_site(const Queue& queue, const Batch& batch, const Program& program,
                    const Rotation& rotation, const Waves& to);

/// The B or the C flow.
void kick(const Queue& queue, const Shape& shape, const Wave& wave, Part part, double h);

/// The Q or the P flow, on a wave with that many vectors for each realization.
void shear(const Queue& queue, const Batch& batch, std::int64_t vectors, const Wave& wave,
           Part part, double h);

/// The E or the O flow.
void rotate_bonds(const Queue& queue, const Shape& shape, const Wave& wave, Part part,
                  double tan_half, double sine);

/// The banded H flow, into other arrays.
void apply_band(const Queue& queue, const Shape& shape, const Hop& hop, const Wave& from,
                const Wave& to);

void add_wave(const Queue& queue, const Shape& shape, const Wave& change, const Wave& wave);

/// Flushes the orbit, from batch.state into `to`, which may be the same.
void flush_orbit(const Queue& queue, const Batch& batch, const Wave& to);

void flush_deviation(const Queue& queue, const Shape& shape, const Wave& wave);

/// Flushes and rescales the deviation, from batch.state into `to`, which may be the same.
void rescale_deviation(const Queue& queue, const Batch& batch, const Wave& to);

/// Whether the current device can load this build's kernels.
cudaError_t probe_kernels();

}  // namespace ddnls::gpu
