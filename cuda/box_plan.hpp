#pragma once

// How the box kernel cuts a lattice into tiles. It needs no CUDA, so every build can weigh it.

#include <cstddef>

#include "schemes/program.hpp"

namespace ddnls::gpu {

/// The shared memory that a block may use on every device without asking.
inline constexpr std::int64_t shared_limit = std::int64_t{48} * 1024;
inline constexpr int box_threads = 256;

/// A block takes one wave of one tile through one stage. It loads a window, the tile with a halo
/// around it, into shared memory. What the window's false ends spoil stays within the halo.
struct BoxPlan {
  int own[max_axes];
  int halo[max_axes];
  int tiles[max_axes];
  /// The arrays of numbers in shared memory beside q and p: epsilon if the hop needs it, then
  /// bonds.
  int tables;
  int number_bytes;

  [[nodiscard]] DDNLS_PORTABLE int window(int axis) const { return own[axis] + 2 * halo[axis]; }
  [[nodiscard]] DDNLS_PORTABLE int window_sites() const {
    return window(0) * window(1) * window(2);
  }
  [[nodiscard]] DDNLS_PORTABLE int all_tiles() const { return tiles[0] * tiles[1] * tiles[2]; }
  /// After those, each site has its place in the lattice.
  [[nodiscard]] std::size_t shared_bytes() const {
    return window_sites() * ((2 + tables) * static_cast<std::size_t>(number_bytes) + sizeof(int));
  }
};

/// Whether the box kernel runs a program. It serves every model, but the others are quicker on a
/// cubic chain with J = 1, or needed for dense hopping.
inline bool needs_box_kernel(const Program& program) {
  return !program.dense() && !(program.model.simple_chain() && program.model.nonlinearity.cubic());
}

/// The tiles that load the fewest sites, for a hop of so many flows, along that axis if it is an H.
BoxPlan plan_box(const Program& program, int flows, int hop_axis, int number_bytes);

/// The bytes that a step asks of global memory, for each site of the orbit. Halos count in full,
/// though a cache may serve them.
double box_traffic(const Program& program);

}  // namespace ddnls::gpu
