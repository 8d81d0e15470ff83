#pragma once

// How the fused kernel divides a batch. It needs no CUDA, so every build can weigh its choices.

#include <cstddef>
#include <optional>

#include "cuda/engines.hpp"
#include "engine/tiling.hpp"

namespace ddnls::gpu {

inline constexpr int sites_per_thread = 8;
inline constexpr int warp_size = 32;
/// With 256 threads each may have 255 registers, which is what a deviation needs.
inline constexpr int most_threads = 256;
// How many messages each end of a run has room for; see EndExchange.
inline constexpr int kick_slots = 3;
inline constexpr int bond_slots = 2;

/// A thread holds a run of sites. A window is a whole chain, or one tile of a long chain with its
/// halos, and takes adjacent threads. A block holds one or more windows.
struct FusedPlan {
  Tiling tiling;
  int threads_per_window;
  int tail;  ///< the sites in a chain's last run: 1 to 8
  int windows_per_block;
  int block_threads;  ///< whole warps
  int stages;
  /// How many steps the halos last; 0 without tiles.
  int steps_per_round;
  // Shared memory holds the stages, then two exponents for each window, then the exchange area.
  int exponents_offset;
  int exchange_offset;
  std::size_t shared_bytes;
};

/// For a banded flow, a window's sites lie in shared memory with two runs of images at each end.
/// A spare place after each run keeps the threads on different banks.
DDNLS_PORTABLE int line_length(int threads_per_window) {
  return (sites_per_thread + 1) * (threads_per_window + 4);
}

/// Nothing for dense hopping or the box kernel, or if a step has too many flows for shared memory
/// or for a halo.
std::optional<FusedPlan> plan_fused(const Program& program, const Device& device,
                                    std::int64_t count, int deviations);

/// A rough and cautious figure from the nominal rate of the step's number type, not a measurement.
/// It bounds the length of a launch and guides --backend auto. Without a plan it is for the
/// elementwise kernels or the box kernel.
double estimate_step_seconds(const Program& program, const std::optional<FusedPlan>& plan,
                             const Device& device, std::int64_t count, int deviations);

}  // namespace ddnls::gpu
