#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "cuda/engines.hpp"
#include "cuda/flows.hpp"

namespace ddnls::gpu {
namespace {

std::string why_no_devices(cudaError_t status) {
  static_cast<void>(cudaGetLastError());
  if (status == cudaSuccess || status == cudaErrorNoDevice) return "no CUDA device is visible";
  int driver = 0;  // stays 0 if there is no driver
  if (status == cudaErrorStubLibrary ||
      (cudaDriverGetVersion(&driver) == cudaSuccess && driver == 0)) {
    return "no NVIDIA driver is installed";
  }
  if (status == cudaErrorInsufficientDriver) {
    return fmt::format("the NVIDIA driver supports CUDA {}.{}, but this build needs CUDA {}",
                       driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000);
  }
  return fmt::format("the NVIDIA driver failed: {}", cudaGetErrorString(status));
}

Device describe(int index) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, index), "reading a device's properties");
  const auto attribute = [index](cudaDeviceAttr which) {
    int value = 0;
    check(cudaDeviceGetAttribute(&value, which, index), "reading a device's attributes");
    return value;
  };
  // From the CUDA C++ Programming Guide's table of arithmetic throughput.
  const bool narrow = properties.major < 8 || (properties.major == 8 && properties.minor == 0);
  const double fp32_lanes = narrow ? 64 : 128;
  return {index,
          properties.name,
          properties.major,
          properties.minor,
          properties.multiProcessorCount,
          static_cast<std::int64_t>(properties.totalGlobalMem),
          1e3 * attribute(cudaDevAttrClockRate),
          fp32_lanes / std::max(1, attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio)),
          std::to_array(properties.uuid.bytes),
          fp32_lanes};
}

}  // namespace

Survey survey() {
  int count = 0;  // left unwritten on failure
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) return {{}, why_no_devices(status)};
  Survey found;
  try {
    for (int index = 0; index < count; ++index) found.devices.push_back(describe(index));
  } catch (const std::runtime_error& error) {
    return {{}, error.what()};
  }
  return found;
}

std::string obstacle(const Device& device) {
  cudaError_t status = cudaSetDevice(device.index);
  if (status == cudaSuccess) status = probe_kernels();
  if (status == cudaSuccess) return {};
  static_cast<void>(cudaGetLastError());
  if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction ||
      status == cudaErrorUnsupportedPtxVersion) {
    // CUDA 13 compiles for nothing before Turing.
    const bool too_old = CUDART_VERSION >= 13000 && 10 * device.major + device.minor < 75;
    return fmt::format(
        "this build is for another architecture than that of {}; rebuild with "
        "{}-DCMAKE_CUDA_ARCHITECTURES={}{}",
        device.name, too_old ? "CUDA 12, since later ones have dropped it, and " : "", device.major,
        device.minor);
  }
  return fmt::format("{} cannot be used: {}", device.name, cudaGetErrorString(status));
}

}  // namespace ddnls::gpu
