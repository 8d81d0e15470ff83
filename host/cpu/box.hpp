#pragma once

#include "cpu/lanes.hpp"
#include "model/state_view.hpp"

namespace ddnls::cpu {

/// Where the rows of a box lie. Each line along the last axis is laid out as a chain is, so a row's
/// neighbours along the other axes are whole rows too. Those are the axes 0 and 1 here; a plane has
/// only axis 0. Axis 2 counts the rows of a line.
struct Grid {
  int dimensions;
  std::int64_t size[max_axes];
  std::int64_t pitch[2];  ///< in rows

  /// The row at which a sheet of zeros begins, for what lies beyond a fixed end.
  [[nodiscard]] std::int64_t zeros() const { return size[0] * pitch[0]; }
  [[nodiscard]] std::int64_t rows() const { return zeros() + pitch[0]; }
  /// Which of these axes is the lattice's.
  [[nodiscard]] int axis_of(int axis) const { return axis == dimensions - 1 ? 2 : axis; }
};

/// Planes or cubes in the form that the vector kernels sweep. Unlike a Block
/// it has no ghost rows. The places after the last site of a line stay zero.
template <class Real>
class Box : public Lanes<Real> {
 public:
  using Lanes<Real>::layout, Lanes<Real>::ring;

  /// `gap` rows are left after each line, which keeps parts of long lines in different cache sets.
  Box(const Program& program, const Layout& layout, int deviations, std::int64_t gap);

  /// Zeroes every site.
  void clear();
  /// Copies a realization in, as that one of layout.chains(), or out.
  void load(int place, const StateView& source, const Program& program, double floor);
  void store(int place, const StateView& target, const Program& program) const;

  /// [site] For that realization, its row times the lanes, plus its lane.
  [[nodiscard]] std::vector<std::int64_t> elements(int place) const;

  /// Wave 0 is the orbit, and the deviations follow. A row is a vector of q and then one of p.
  [[nodiscard]] int waves() const { return static_cast<int>(all_waves().size()); }
  [[nodiscard]] Real* wave(int w) const { return all_waves()[w]; }
  [[nodiscard]] std::span<Real* const> all_waves() const { return waves_.all(); }
  /// Along an axis of the grid; null where all have J = 1.
  [[nodiscard]] Real* bonds(int axis) const {
    return tables.bonds[axis == 2 && grid.dimensions == 2 ? 1 : axis];
  }

  /// Multiplies each lane of a deviation by its factor.
  void rescale_deviation(int w, const PerLane<Real>& factors);

  Grid grid;
  TableRows<Real> tables;

 private:
  /// Calls visit(site, row, lane) for each site of the realization in that place.
  template <class Visit>
  void for_each_site(int place, const Visit& visit) const;

  WaveRows<Real> waves_;
};

}  // namespace ddnls::cpu
