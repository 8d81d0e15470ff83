#pragma once

// The tiles of a long chain.

#include <algorithm>
#include <bit>

#include "model/lattice.hpp"

namespace ddnls {

/// A tile's own sites with a halo on either side. It is advanced as a chain with fixed ends: what
/// the false ends spoil stays within the halos.
struct Segment {
  std::int64_t first;  ///< may be negative on a ring
  std::int64_t size;
  std::int64_t own_begin;  ///< counted from `first`
  std::int64_t own_end;
};

/// A chain cut into `tiles` pieces of nearly equal size. Cuts and halos fall on multiples of 8,
/// which keeps the parity of the bonds and fills whole GPU threads.
struct Tiling {
  static constexpr std::int64_t grain = 8;

  Lattice lattice;
  std::int64_t tiles;
  std::int64_t halo;

  [[nodiscard]] DDNLS_PORTABLE std::int64_t cut(std::int64_t tile) const {
    const std::int64_t grains = (lattice.sites + grain - 1) / grain;
    return tile == tiles ? lattice.sites : grains * tile / tiles * grain;
  }

  [[nodiscard]] DDNLS_PORTABLE Segment segment(std::int64_t tile) const {
    const std::int64_t before = tile > 0 || lattice.ring() ? halo : 0;
    const std::int64_t after = tile + 1 < tiles || lattice.ring() ? halo : 0;
    const std::int64_t own = cut(tile + 1) - cut(tile);
    return {cut(tile) - before, before + own + after, before, before + own};
  }
};

DDNLS_PORTABLE std::int64_t ceil_div(std::int64_t a, std::int64_t b) { return (a + b - 1) / b; }
DDNLS_PORTABLE std::int64_t round_up(std::int64_t a, std::int64_t b) { return ceil_div(a, b) * b; }

/// The least number from x up that has only that many significant bits.
inline std::int64_t round_up_coarsely(std::int64_t x, int bits) {
  const int spare = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(x))) - bits;
  return round_up(x, std::int64_t{1} << std::max(0, spare));
}

/// The fewest tiles whose segments hold at most `capacity` sites, a multiple of 8. The chain stays
/// whole, without halos, if it fits. Otherwise `capacity` must be at least 6 halos, so that a halo
/// comes from one neighbour.
inline Tiling cut_into_tiles(const Lattice& lattice, std::int64_t halo, std::int64_t capacity) {
  if (lattice.sites <= capacity) return {lattice, 1, 0};
  return {lattice, ceil_div(lattice.sites, capacity - 2 * halo), halo};
}

}  // namespace ddnls
