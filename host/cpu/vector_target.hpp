#pragma once

#include <string_view>
#include <vector>

#include "cpu/block.hpp"
#include "cpu/box.hpp"
#include "cpu/box_plan.hpp"
#include "sums/moments.hpp"

namespace ddnls::cpu {

/// What each thread that sweeps a box has to itself.
struct SweepRoom {
  /// [vector] At each flush, it rises to the largest magnitude that each lane had.
  std::vector<PerLane<double>> largest;
  Tape tape = {};
};

/// The kernels, compiled for one instruction set.
struct VectorTarget {
  std::string_view name;
  int lanes;
  /// Without it the bits differ from those of every other engine.
  bool fused_multiply_add;

  /// Some of a program's stages, and then the flush of the orbit.
  void (*advance)(const Program& program, std::span<const Stage> stages, Block& block);
  /// Flushes a deviation, and returns the largest magnitude that each lane had.
  PerLane<double> (*flush_deviation)(Block& block, int wave);
  /// Multiplies each lane of a deviation by its factor.
  void (*rescale_deviation)(Block& block, int wave, const PerLane<double>& factors);
  /// An A flow on plain arrays.
  void (*rotate)(const Program& program, const Rotation& rotation, const StateView& view);
  /// Takes a part of a box through a round of flows.
  void (*sweep)(const Program& program, const Round& round, const Slab& slab, Box& box,
                SweepRoom& work);
  /// Makes the deviations orthogonal, as engine/spectrum.hpp says, and returns their squared
  /// lengths.
  std::vector<double> (*orthogonalize)(const StateView& view);
  /// Without `both_passes`, only the first.
  Totals (*sum_over_sites)(const Field& field, bool both_passes);
};

/// The targets that this CPU runs, best first.
const std::vector<VectorTarget>& vector_targets();

/// The best target that the environment variable DDNLS_SIMD allows.
const VectorTarget& chosen_target();

}  // namespace ddnls::cpu
