#pragma once

#include "cuda/engines.hpp"

namespace ddnls {

/// The machine code, the driver or the card does not do what the kernels' source says.
class GpuFault : public gpu::Failure {
 public:
  using gpu::Failure::Failure;
};

/// Has a new engine advance copies of a few of its realizations, and throws GpuFault unless they
/// get the CPU engine's bits. So must the probes and the histogram. Dense hopping, the
/// observables and the profiles must agree to rounding.
void try_gpu(gpu::DeviceEngine& engine, const Program& program, int threads);

/// The same for a pool of chains, under each of these schemes and precisions, with its probes.
void try_pool(const gpu::Device& device, std::span<const Parameters> gears);

}  // namespace ddnls
