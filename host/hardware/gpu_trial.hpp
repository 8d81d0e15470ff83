#pragma once

#include <stdexcept>

#include "cuda/engines.hpp"

namespace ddnls {

/// The machine code, the driver or the card does not do what the kernels' source says.
class GpuFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Has a new engine advance copies of a few of its realizations, and throws GpuFault unless they
/// get the CPU engine's bits. Dense hopping and the observables must agree to rounding.
void try_gpu(gpu::DeviceEngine& engine, const Program& program, int threads);

}  // namespace ddnls
