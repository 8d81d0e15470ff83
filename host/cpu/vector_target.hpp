#pragma once

#include <string_view>
#include <vector>

#include "cpu/block.hpp"
#include "cpu/box.hpp"
#include "cpu/box_plan.hpp"

namespace ddnls::cpu {

/// The kernels, compiled for one instruction set.
struct VectorTarget {
  std::string_view name;
  int lanes;
  /// Without it the bits differ from those of every other engine.
  bool fused_multiply_add;

  /// Some of a program's stages, and then the flush of the orbit.
  void (*advance)(const Program& program, std::span<const Stage> stages, Block& block);
  /// Flushes the deviation, and returns the largest magnitude that each lane had.
  PerLane<double> (*flush_deviation)(Block& block);
  /// Multiplies each lane of the deviation by its factor.
  void (*rescale_deviation)(Block& block, const PerLane<double>& factors);
  /// An A flow on plain arrays.
  void (*rotate)(const Program& program, const Rotation& rotation, const Chain& chain);
  /// Takes a part of a box through a round of flows. If one of them flushes the deviation,
  /// `largest` rises to the largest magnitude that each lane had.
  void (*sweep)(const Program& program, const Round& round, const Slab& slab, Box& box,
                PerLane<double>& largest);
};

/// The targets that this CPU runs, best first.
const std::vector<VectorTarget>& vector_targets();

/// The best target that the environment variable DDNLS_SIMD allows.
const VectorTarget& chosen_target();

}  // namespace ddnls::cpu
