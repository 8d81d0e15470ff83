#pragma once

// How the box kernel cuts a lattice into tiles. It needs no CUDA, so every build can weigh it.

#include <bit>

#include "engine/engine_table.hpp"

namespace ddnls::gpu {

/// The sites along an axis of the strip that a thread holds in registers: 8 x 2, or 2 x 2 x 2. It
/// is narrow along the last axis, so that neighbouring threads read neighbouring memory.
constexpr int strip_side(int dimensions, int axis) {
  return axis >= dimensions ? 1 : dimensions == 2 && axis == 0 ? 8 : 2;
}
constexpr int strip_sites(int dimensions) { return dimensions == 2 ? 16 : 8; }

/// Two components of a segment fill it.
inline constexpr int box_shared_bytes = 32 * 1024;
constexpr int box_threads(int dimensions, int number_bytes) {
  return box_shared_bytes / 2 / number_bytes / strip_sites(dimensions);
}

/// Divides numbers below 2^31 by a product and a shift (Granlund and Montgomery 1994).
struct Divisor {
  Divisor() : Divisor(1) {}
  explicit Divisor(unsigned by)
      : value(by),
        shift(31 + std::bit_width(by - 1)),
        factor(static_cast<unsigned>(((std::uint64_t{1} << shift) + by - 1) / by)) {}

  /// It leaves the quotient in n.
  DDNLS_PORTABLE unsigned take_remainder(unsigned& n) const {
    const unsigned whole = n;
    n = static_cast<unsigned>(std::uint64_t{n} * factor >> shift);
    return whole - n * value;
  }

  unsigned value;
  unsigned shift;
  unsigned factor;
};

/// A block takes one wave of one tile through one stage. It loads a segment: the tile with a halo
/// around it. What the segment's false ends spoil stays within the halo.
struct BoxPlan {
  int strips[max_axes];
  int own[max_axes];
  int tiles[max_axes];
  int halo;
  Divisor by_strips[max_axes];
  Divisor by_tiles[max_axes];
  Divisor by_all_tiles;

  [[nodiscard]] int threads() const { return strips[0] * strips[1] * strips[2]; }
  [[nodiscard]] int all_tiles() const { return tiles[0] * tiles[1] * tiles[2]; }
};

/// Whether the box kernel runs a program. The H flow reaches too far for its halos.
inline bool needs_box_kernel(const Program& program) {
  return serves(EngineKind::gpu_box, program.features());
}

/// The tiles that load the fewest sites, for a hop of so many flows.
BoxPlan plan_box(const Program& program, int flows, int number_bytes);

/// The bytes that a step asks of global memory, for each site of the orbit. Halos count in full,
/// though a cache may serve them.
double box_traffic(const Program& program);

}  // namespace ddnls::gpu
