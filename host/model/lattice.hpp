#pragma once

#include <cstdint>

#include "ddnls/options.hpp"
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

/// The sites, counted from 0, and which of them are neighbours. Plain data, also on a GPU.
struct Lattice {
  /// In place of a neighbour, beyond a fixed end.
  static constexpr std::int64_t none = -1;
  /// The largest eigenvalue that the hopping can have.
  static constexpr double hopping_radius = 2;

  std::int64_t sites = 0;
  Boundary boundary = Boundary::fixed;

  [[nodiscard]] DDNLS_PORTABLE bool ring() const { return boundary == Boundary::periodic; }

  [[nodiscard]] DDNLS_PORTABLE std::int64_t left_of(std::int64_t l) const {
    return l > 0 ? l - 1 : ring() ? sites - 1 : none;
  }
  [[nodiscard]] DDNLS_PORTABLE std::int64_t right_of(std::int64_t l) const {
    return l + 1 < sites ? l + 1 : ring() ? 0 : none;
  }
  [[nodiscard]] DDNLS_PORTABLE Image<std::int64_t> image(std::int64_t position) const {
    return image_of(position, sites, ring());
  }

  /// Whether the bonds fall into an even and an odd set, in neither of which two share a site.
  [[nodiscard]] bool bonds_alternate() const { return !ring() || sites % 2 == 0; }
  /// How many bonds begin at the sites parity, parity + 2, ...
  [[nodiscard]] DDNLS_PORTABLE std::int64_t bonds(int parity) const {
    return (ring() ? sites : sites - parity) / 2;
  }

  /// How many sites at each end count as its edge: 1% of the chain, at least 1 and at most 10.
  [[nodiscard]] DDNLS_PORTABLE std::int64_t edge_width() const {
    return sites < 100 ? 1 : sites < 1000 ? sites / 100 : 10;
  }

  /// That many consecutive sites, between fixed ends; or the lattice itself if it has no more.
  [[nodiscard]] Lattice stretch(std::int64_t length) const {
    return length < sites ? Lattice{length, Boundary::fixed} : *this;
  }
};

}  // namespace ddnls
