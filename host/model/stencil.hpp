#pragma once

// A unit cell's part of H, as plain data that a GPU can read too. A matrix is one cell without
// axes.

#include <cstdint>

#include "arithmetic/portable.hpp"

namespace ddnls {

inline constexpr int max_axes = 3;

/// An entry of H in the row of one of the cell's sites, or *places*.
struct Link {
  std::int32_t to = 0;               ///< the place of its column
  std::int32_t cell[max_axes] = {};  ///< how many cells away that is
  double re = 0;
  double im = 0;

  [[nodiscard]] DDNLS_PORTABLE bool leaves_cell() const {
    return cell[0] != 0 || cell[1] != 0 || cell[2] != 0;
  }
  /// Whether, of a bond's two directions, it is the one that takes its strength and its phase from
  /// the other.
  [[nodiscard]] DDNLS_PORTABLE bool is_reversed(std::int64_t from) const {
    return (cell[0] != 0   ? cell[0]
            : cell[1] != 0 ? cell[1]
            : cell[2] != 0 ? cell[2]
                           : to - from) < 0;
  }
};

struct Place {
  std::int64_t first_link = 0;
  double on_site = 0;  ///< the real part of the diagonal; an imaginary part is a link
  double position[max_axes] = {};
  /// Its position in the cell's plane, in units in which the loop that a flux threads has area 1.
  double in_plane[2] = {};
  std::int64_t layer = 0;  ///< in a matrix, the rank of its x among the distinct ones
};

struct Stencil {
  const Place* places = nullptr;  ///< and one more, which ends the last row
  const Link* links = nullptr;    ///< each site sums them in this order, on every engine
  double vectors[max_axes][max_axes] = {};
  int axes = 0;
  int coordinates = 0;  ///< of a position
  /// Whether it is a plain box, whose bonds have their strengths in a table for each axis.
  bool is_box = false;
  bool has_diagonal = false;
};

}  // namespace ddnls
