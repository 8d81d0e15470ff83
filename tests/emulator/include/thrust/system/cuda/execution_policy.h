#pragma once

// thrust::cuda::par.on(stream), as Thrust's sequential CPP system with access to device memory.

#include <thrust/system/cpp/execution_policy.h>

#include <memory>

#include "emulator/emulator.hpp"

namespace thrust::cuda {

struct OnStream : thrust::cpp::execution_policy<OnStream> {
  /// The policy is a temporary of the algorithm's call, so the access ends with that call.
  std::shared_ptr<emulator::DeviceAccess> access;
};

struct Parallel {
  [[nodiscard]] OnStream on(cudaStream_t stream) const {
    if (cudaStreamSynchronize(stream) != cudaSuccess)
      emulator::fault("Thrust cannot use this stream");
    return {{}, std::make_shared<emulator::DeviceAccess>()};
  }
};

inline constexpr Parallel par;

}  // namespace thrust::cuda
