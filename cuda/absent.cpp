// Takes the place of the CUDA engines in a build without the CUDA Toolkit.

#include <stdexcept>

#include "cuda/pool.hpp"

namespace ddnls::gpu {
namespace {
constexpr const char* reason =
    "this build has no CUDA support; for a GPU, rebuild with -DDDNLS_CUDA=ON";
}

Survey survey() { return {{}, reason}; }

std::string obstacle(const Device& /*device*/) { return reason; }

std::unique_ptr<DeviceEngine> make_engine(const Program& /*program*/, Ensemble&& /*ensemble*/,
                                          const Device& /*device*/, const Settings& /*settings*/) {
  throw std::runtime_error(reason);
}

std::unique_ptr<Pool> make_pool(const Device& /*device*/, const Model& /*model*/,
                                int /*deviations*/, std::int64_t /*slots*/) {
  throw std::runtime_error(reason);
}

}  // namespace ddnls::gpu
