#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "arithmetic/scalar_arithmetic.hpp"
#include "ddnls/options.hpp"
#include "model/graph.hpp"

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

inline constexpr int max_ends = 2 * max_axes;
inline constexpr const char* axis_names[max_axes] = {"x", "y", "z"};

/// The number of an axis's first end (0) or last end (1), among all the ends of a lattice.
DDNLS_PORTABLE int end_of(int axis, int end) { return 2 * axis + end; }

/// Consecutive cells along one axis. In a plain chain or box, a cell is one site.
struct Span {
  std::int64_t first = 0;
  std::int64_t sites = 1;

  [[nodiscard]] std::int64_t end() const { return first + sites; }
  friend bool operator==(const Span&, const Span&) = default;
};

/// A box within a lattice: a span for each axis.
using Region = std::array<Span, max_axes>;

inline std::int64_t cells_in(const Region& region) {
  return region[0].sites * region[1].sites * region[2].sites;
}

/// The cell of a site along each axis, counted from 0.
struct Point {
  std::int64_t at[max_axes];
};

/// A chain or a box of cells. Its sites are counted from 0, with the last axis running fastest, and
/// within a cell by their places. Plain data, also on a GPU.
struct Lattice {
  /// In place of a neighbour, beyond a fixed end.
  static constexpr std::int64_t none = -1;

  std::int64_t sites = 0;
  Boundary boundary = Boundary::fixed;
  int dimensions = 1;
  std::int64_t side[max_axes] = {sites, 1, 1};  ///< 1 past the last axis
  /// The cell, which the run's Parameters own. Null for nearest neighbours with one boundary and no
  /// flux, which have kernels of their own.
  const Stencil* stencil = nullptr;
  std::int64_t places = 1;
  Boundary ends[max_axes] = {boundary, boundary, boundary};
  double flux = 0;
  Point origin = {};  ///< for a part of a lattice with flux, where it lies in the whole

  static Lattice box(std::span<const std::int64_t> sides, Boundary boundary) {
    Lattice lattice{1, boundary, 0};
    for (const std::int64_t length : sides)
      lattice.sites *= lattice.side[lattice.dimensions++] = length;
    return lattice;
  }

  [[nodiscard]] std::vector<std::int64_t> sides() const { return {side, side + dimensions}; }
  /// Along the first axis, and so without a stencil along all.
  [[nodiscard]] DDNLS_PORTABLE bool ring() const { return boundary == Boundary::periodic; }
  [[nodiscard]] DDNLS_PORTABLE bool ring(int axis) const {
    return ends[axis] == Boundary::periodic;
  }
  [[nodiscard]] std::int64_t sites_in(const Region& region) const {
    return cells_in(region) * places;
  }

  /// On the host.
  [[nodiscard]] const Graph* graph() const { return static_cast<const Graph*>(stencil); }
  [[nodiscard]] bool is_matrix() const { return stencil != nullptr && stencil->axes == 0; }
  /// Whether it has only nearest neighbours along its axes, whatever their phases and its ends.
  [[nodiscard]] bool is_box() const { return stencil == nullptr || stencil->is_box; }
  [[nodiscard]] bool is_hermitian() const { return stencil == nullptr || graph()->hermitian; }
  [[nodiscard]] bool is_real() const { return stencil == nullptr || (graph()->real && flux == 0); }
  /// Whether the hopping splits into flows that move only q and only p.
  [[nodiscard]] bool has_shears() const { return is_hermitian() && is_real(); }

  /// The axes of an array with a value for each site: the lattice's, and the cell's.
  struct ArrayAxis {
    const char* name;
    std::int64_t length;
  };
  [[nodiscard]] std::vector<ArrayAxis> array_axes() const;

  /// How far apart the numbers of neighbours along an axis are.
  [[nodiscard]] DDNLS_PORTABLE std::int64_t stride(int axis) const {
    return (axis == 0 ? side[1] * side[2] : axis == 1 ? side[2] : 1) * places;
  }
  [[nodiscard]] DDNLS_PORTABLE Point point(std::int64_t l) const {
    // Site numbers fit in 32 bits, whose division is much quicker.
    if (places > 1) l = static_cast<std::uint32_t>(l) / static_cast<std::uint32_t>(places);
    if (dimensions == 1) return {{l, 0, 0}};
    const auto line = static_cast<std::uint32_t>(l) / static_cast<std::uint32_t>(side[2]);
    const auto sheet = line / static_cast<std::uint32_t>(side[1]);
    return {{sheet, line - sheet * side[1], l - line * side[2]}};
  }
  [[nodiscard]] DDNLS_PORTABLE std::int64_t place_of(std::int64_t l) const {
    return static_cast<std::uint32_t>(l) % static_cast<std::uint32_t>(places);
  }
  /// The first of that cell.
  [[nodiscard]] DDNLS_PORTABLE std::int64_t site_at(const Point& point) const {
    return ((point.at[0] * side[1] + point.at[1]) * side[2] + point.at[2]) * places;
  }

  [[nodiscard]] DDNLS_PORTABLE int coordinates() const {
    return stencil != nullptr ? stencil->coordinates : dimensions;
  }
  /// One Cartesian coordinate of site l, which is in that cell. Here cells count from 1.
  [[nodiscard]] DDNLS_PORTABLE double position(std::int64_t l, const Point& point,
                                               int coordinate) const {
    if (stencil == nullptr) return static_cast<double>(point.at[coordinate] + 1);
    double x = stencil->places[place_of(l)].position[coordinate];
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis)
      x += static_cast<double>(point.at[axis] + 1) * stencil->vectors[axis][coordinate];
    return x;
  }
  /// A *layer* is the cells at one place along x, or the sites of a matrix that share their x.
  [[nodiscard]] std::int64_t layers() const { return is_matrix() ? graph()->layers : side[0]; }
  [[nodiscard]] std::int64_t layer_of(std::int64_t l) const {
    return is_matrix() ? stencil->places[l].layer : l / stride(0);
  }
  /// A *cut* lies after each layer that has a next one.
  [[nodiscard]] std::int64_t cuts() const { return layers() - (ring(0) && !is_matrix() ? 0 : 1); }

  /// The epsilon of site l, with the diagonal of the cell or the matrix.
  [[nodiscard]] DDNLS_PORTABLE double potential(const double* epsilon, std::int64_t l) const {
    if (stencil == nullptr || !stencil->has_diagonal) return epsilon[l];
    return epsilon[l] + stencil->places[place_of(l)].on_site;
  }

  // The neighbours of site l, which is at `place` along the axis.
  [[nodiscard]] DDNLS_PORTABLE std::int64_t before(std::int64_t l, std::int64_t place,
                                                   int axis) const {
    return place > 0 ? l - stride(axis) : ring(axis) ? l + (side[axis] - 1) * stride(axis) : none;
  }
  [[nodiscard]] DDNLS_PORTABLE std::int64_t after(std::int64_t l, std::int64_t place,
                                                  int axis) const {
    return place + 1 < side[axis] ? l + stride(axis) : ring(axis) ? l - place * stride(axis) : none;
  }

  // For a chain.
  [[nodiscard]] DDNLS_PORTABLE Image<std::int64_t> image(std::int64_t position) const {
    return image_of(position, sites, ring());
  }
  /// How many of its bonds begin at the sites parity, parity + 2, ...
  [[nodiscard]] DDNLS_PORTABLE std::int64_t bonds(int parity) const {
    return (ring() ? sites : sites - parity) / 2;
  }

  /// Whether the bonds along each axis fall into an even and an odd set, in neither of which two
  /// share a site.
  [[nodiscard]] bool bonds_alternate() const {
    for (int axis = 0; axis < dimensions; ++axis) {
      if (ring() && side[axis] % 2 != 0) return false;
    }
    return stencil == nullptr;
  }

  /// The largest eigenvalue that the hopping can have, if no bond has a larger factor than that.
  [[nodiscard]] double hopping_radius(double strongest_bond = 1) const {
    if (stencil == nullptr) return 2 * dimensions * strongest_bond;
    return strongest_bond == 1 ? graph()->radius : graph()->unsigned_radius * strongest_bond;
  }

  /// The mean square of its eigenvalues.
  [[nodiscard]] double hopping_variance() const {
    return stencil != nullptr ? graph()->variance : 2 * dimensions;
  }

  /// How many cells at each end of an axis count as its edge: 1%, at least 1 and at most 10.
  [[nodiscard]] DDNLS_PORTABLE std::int64_t edge_width(int axis) const {
    return side[axis] < 100    ? 1
           : side[axis] < 1000 ? static_cast<std::uint16_t>(side[axis]) / 100
                               : 10;
  }

  [[nodiscard]] Region whole() const { return {{{0, side[0]}, {0, side[1]}, {0, side[2]}}}; }

  /// A region as a lattice of its own. A part of a plain ring gets fixed ends. Any other keeps its
  /// boundaries, since some of its axes may be whole.
  [[nodiscard]] Lattice part(const Region& region) const {
    Lattice own = *this;
    own.sites = sites_in(region);
    for (int axis = 0; axis < max_axes; ++axis) {
      own.side[axis] = region[axis].sites;
      if (flux != 0) own.origin.at[axis] += region[axis].first;
    }
    return stencil == nullptr && dimensions == 1 && own.sites < sites ? Lattice{own.sites} : own;
  }

  /// The region of at most that many sites, as nearly a cube as fits, around site l. The sides that
  /// it cuts short are even.
  [[nodiscard]] Region around(std::int64_t l, std::int64_t most_sites) const;
};

/// Calls visit(first site, length) for each run of consecutive sites in a region, in their order.
template <class Visit>
void for_each_run(const Lattice& lattice, const Region& region, const Visit& visit) {
  const Span single;
  const Span& outer = lattice.dimensions > 1 ? region[0] : single;
  const Span& middle = lattice.dimensions > 2 ? region[1] : single;
  const Span& last = region[lattice.dimensions - 1];
  for (std::int64_t i = outer.first; i < outer.end(); ++i) {
    for (std::int64_t j = middle.first; j < middle.end(); ++j)
      visit(i * lattice.stride(0) + j * lattice.stride(1) + last.first * lattice.places,
            last.sites * lattice.places);
  }
}

}  // namespace ddnls
