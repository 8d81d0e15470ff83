#pragma once

// How the fused kernel divides a batch. It needs no CUDA, so every build can weigh its choices.

#include <cstddef>
#include <optional>

#include "cuda/engines.hpp"
#include "engine/engine_table.hpp"
#include "engine/tiling.hpp"

namespace ddnls::gpu {

inline constexpr int sites_per_thread = 8;
inline constexpr int warp_size = 32;
inline constexpr int most_warps = 32;
/// The shared memory that a block may use on every device without asking.
inline constexpr std::size_t shared_limit = std::size_t{48} * 1024;
/// The estimated length of a launch. Display watchdogs allow two seconds or more.
inline constexpr double launch_seconds = 0.1;
// The shared memory for a block's task and its probes, and for each of its segments.
inline constexpr int header_bytes = 1552;
inline constexpr int record_bytes = 64;

/// The kernel is compiled in four ways.
enum class Build {
  plain,    ///< for J = 1 and sigma = 2
  general,  ///< for any bonds and power
  large,    ///< the same for a full block, though some of its registers then spill into the cache
  factor    ///< as plain, with beta_factor in the registers that the bonds would take
};

constexpr Features features_of(Build build) {
  if (build == Build::factor) return Feature::chain | site_table::beta_factor;
  return build == Build::plain ? Feature::chain : Feature::chain | Feature::bonds | Feature::power;
}

/// For the kernel's choices at compile time.
template <Build Which, auto What>
inline constexpr bool has_feature = Features(What).within(features_of(Which));

/// The first that serves a model.
std::optional<Build> build_for(const Model& model);

/// The threads of a block share 65536 registers. A full block holds 32 KB of each array, but a
/// deviation, bonds or a band leave room for only half of that.
constexpr int most_threads(int number_bytes, Split split, int waves, Build build) {
  const bool full =
      split != Split::whole && (build == Build::large || (build == Build::plain && waves == 1));
  return 4096 / number_bytes / (full ? 1 : 2);
}

/// The sites of a full block.
constexpr std::int64_t longest_window(int number_bytes) {
  return std::int64_t{sites_per_thread} *
         most_threads(number_bytes, Split::shears, 1, Build::large);
}

/// How many messages each end of a run has room for; see EndExchange.
constexpr int slots_of(Split split, Build build) {
  return build == Build::large ? 1 : split == Split::even_odd ? 2 : 3;
}
/// The messages in a thread's cell. An odd number keeps the threads on different banks.
constexpr int cell_size(int slots) { return slots == 1 ? 2 : 2 * slots + 1; }

/// A stage with all that the kernel needs in its loop over them, which so takes few registers.
template <class Real>
struct FusedStage {
  BasicRotation<Real> rotation;
  BasicHop<Real> hop;
  int tier;
  int tail;       ///< the sites in a chain's last run: 1 to 8
  int slot;       ///< of E and O's exchange: 0 and 1 in turn
  Real strength;  ///< see OnSite
  Real floor;
};

template <class Real>
std::vector<FusedStage<Real>> fused_stages(const Program& program) {
  const auto tail = static_cast<int>((program.lattice().sites - 1) % sites_per_thread) + 1;
  const OnSite<Real> on_site = program.on_site<Real>();
  std::vector<FusedStage<Real>> stages;
  for (const auto& [rotation, hop, tier] : program.stages<Real>())
    stages.push_back({rotation, hop, tier, tail, static_cast<int>(stages.size() % 2),
                      on_site.strength, on_site.floor});
  return stages;
}

/// A thread holds a run of sites. A segment is a whole chain, or one tile of a long chain with its
/// halos, and takes adjacent threads. A block holds one or more segments.
struct FusedPlan {
  Tiling tiling;
  Split split;
  Build build;
  int threads_per_segment;
  int segments_per_block;
  int block_threads;  ///< whole warps
  int stages;
  /// How many steps the halos last; 0 without tiles.
  int steps_per_round;
  // Shared memory holds the header, the stages, the segments' records, and the exchange area.
  int records_offset;
  int exchange_offset;
  std::size_t shared_bytes;
};

/// For a banded flow, a segment's sites lie in shared memory with two runs of images at each end.
/// A spare place after each run keeps the threads on different banks.
DDNLS_PORTABLE int line_length(int threads_per_segment) {
  return (sites_per_thread + 1) * (threads_per_segment + 4);
}

/// For `count` realizations that share a program. Nothing for a box or dense hopping, or if a step
/// has too many flows for shared memory or for a halo.
std::optional<FusedPlan> plan_fused(const Program& program, const Device& device,
                                    std::int64_t count, int deviations);

/// For a window of `auto` that is one block's only segment. Nothing if it does not fit.
std::optional<FusedPlan> plan_window(const Program& program, int deviations);

/// A rough and cautious figure from the nominal rate of the step's number type, not a measurement.
/// It bounds the length of a launch and guides --backend auto. Without a plan it is for the
/// elementwise kernels or the box kernel.
double estimate_step_seconds(const Program& program, const std::optional<FusedPlan>& plan,
                             const Device& device, std::int64_t count, int deviations);

}  // namespace ddnls::gpu
