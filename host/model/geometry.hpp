#pragma once

// Sites beyond the ends of a chain, and the tiles of a long one. Sites are counted from 0.

#include <cstdint>

#include "model/portable.hpp"

namespace ddnls {

/// What stands at a position of the endless extension of a chain: `sign` times `site`.
template <class Index>
struct Image {
  Index site;
  double sign;
};

/// A ring repeats. Fixed ends are mirrors that flip the sign, with zeros at -1 and at `sites`.
/// Positions lie near the chain, so loops are cheaper than a division.
template <class Index>
DDNLS_PORTABLE Image<Index> image_of(Index position, Index sites, bool ring) {
  const Index period = ring ? sites : 2 * (sites + 1);
  while (position < 0) position += period;
  while (position >= period) position -= period;
  if (position < sites) return {position, 1};
  if (position == sites || position == period - 1) return {0, 0};
  return {2 * sites - position, -1};
}

/// A tile's own sites with a halo on either side. It is advanced as a chain with fixed ends: what
/// the false ends spoil stays within the halos.
struct Window {
  std::int64_t first;  ///< may be negative on a ring
  std::int64_t size;
  std::int64_t own_begin;  ///< counted from `first`
  std::int64_t own_end;
};

/// A chain cut into `tiles` pieces of nearly equal size. Cuts and halos fall on multiples of 8,
/// which keeps the parity of the bonds and fills whole GPU threads.
struct Tiling {
  static constexpr std::int64_t grain = 8;

  std::int64_t sites;
  std::int64_t tiles;
  std::int64_t halo;
  bool ring;

  [[nodiscard]] DDNLS_PORTABLE std::int64_t cut(std::int64_t tile) const {
    const std::int64_t grains = (sites + grain - 1) / grain;
    return tile == tiles ? sites : grains * tile / tiles * grain;
  }

  [[nodiscard]] DDNLS_PORTABLE Window window(std::int64_t tile) const {
    const std::int64_t before = tile > 0 || ring ? halo : 0;
    const std::int64_t after = tile + 1 < tiles || ring ? halo : 0;
    const std::int64_t own = cut(tile + 1) - cut(tile);
    return {cut(tile) - before, before + own + after, before, before + own};
  }
};

DDNLS_PORTABLE std::int64_t ceil_div(std::int64_t a, std::int64_t b) { return (a + b - 1) / b; }
DDNLS_PORTABLE std::int64_t round_up(std::int64_t a, std::int64_t b) { return ceil_div(a, b) * b; }

/// The fewest tiles whose windows hold at most `capacity` sites, a multiple of 8. The chain stays
/// whole, without halos, if it fits. Otherwise `capacity` must be at least 6 halos, so that a halo
/// comes from one neighbour.
inline Tiling cut_into_tiles(std::int64_t sites, bool ring, std::int64_t halo,
                             std::int64_t capacity) {
  if (sites <= capacity) return {sites, 1, 0, ring};
  return {sites, ceil_div(sites, capacity - 2 * halo), halo, ring};
}

}  // namespace ddnls
