#pragma once

// How the general engine lays a graph out. Its arrays are cut into *slices* of 128 bytes, a few
// vectors wide. A *term* adds to all lanes of a slice the elements at one offset from them, times
// an entry of H. Where the lanes disagree, each offset is a term of its own with zeros in the other
// lanes. So no lattice needs halos or gathers, and each site keeps the order of its sum.
//
// The lanes are either consecutive cells, with a *band* of slices for each place; or, on an
// irregular graph, one site of many realizations. A *column* is one slice of each band.

#include <span>
#include <vector>

#include "cpu/lanes.hpp"
#include "model/state_view.hpp"

namespace ddnls::cpu {

template <class Real>
inline constexpr int slice_width = 128 / sizeof(Real);

/// Where each site lies in an array.
struct Arrangement {
  std::int64_t sites = 0;
  int width = 0;
  bool across = false;  ///< whether the lanes are realizations
  std::int64_t bands = 1;
  std::int64_t columns = 0;

  Arrangement(const Lattice& lattice, int width, bool across);

  /// From one band to the next. Zeros lie between them, and before the first and after the last.
  [[nodiscard]] std::int64_t pitch() const { return (columns + 1 + columns % 2) * width; }
  [[nodiscard]] std::int64_t size() const { return bands * pitch() + width; }
  [[nodiscard]] std::int64_t start(std::int64_t band, std::int64_t column) const {
    return band * pitch() + (column + 1) * width;
  }
  /// Of the first realization; the others follow it.
  [[nodiscard]] std::int64_t element(std::int64_t l) const {
    return start(l % bands, 0) + l / bands * (across ? width : 1);
  }
  /// Calls visit(site, its element) for all.
  template <class Visit>
  void for_each_site(const Visit& visit) const {
    for (std::int64_t band = 0; band < bands; ++band) {
      for (std::int64_t l = band, i = start(band, 0); l < sites;
           l += bands, i += across ? width : 1)
        visit(l, i);
    }
  }
};

template <class Real>
struct Slices {
  struct Term {
    std::int32_t offset;
    /// If the lanes differ, the number of their slice in `lanes`, whose imaginary parts come next.
    std::int32_t own = -1;
    Real re = 0;
    Real im = 0;
  };
  struct Terms {
    std::uint32_t first;
    std::uint32_t count;
    /// How many slices from this one on have these same terms; 0 if the lanes of any differ.
    std::uint32_t run;
  };

  /// For those realizations, which must be one unless they lie across.
  Slices(const Model& model, const Arrangement& arrangement, std::span<const StateView> views);

  std::vector<Terms> of_slice;  ///< [band, column]; slices that are alike share them
  std::vector<Term> terms;
  Rows<Real> lanes{0};
  std::int64_t reach = 1;  ///< how many columns away a term reads, around the ends too
  double cost = 0;         ///< of a pass, in loads of a slice
};

}  // namespace ddnls::cpu
