#pragma once

#include <hwy/aligned_allocator.h>

#include <array>
#include <cstdint>

#include "model/ensemble.hpp"
#include "model/program.hpp"

namespace ddnls::cpu {

inline constexpr int max_lanes = 8;
template <class T>
using PerLane = std::array<T, max_lanes>;

/// How chains lie in the rows of a block. Each lane holds a run of consecutive sites, so the
/// neighbours of a row are the rows before and after it. A chain takes one or more adjacent lanes,
/// and its last lane may end early.
struct Layout {
  std::int64_t sites = 0;
  std::int64_t rows = 0;
  int lanes = 0;
  int lanes_per_chain = 0;

  [[nodiscard]] int chains() const { return lanes / lanes_per_chain; }
  [[nodiscard]] std::int64_t last_rows() const { return sites - (lanes_per_chain - 1) * rows; }
};

/// The layout with the fewest rows that spreads a chain over at most `spread` lanes.
Layout lay_out(const Program& program, std::int64_t sites, int lanes, int spread);

/// Chains in the form that the vector kernels advance. A row of the orbit or the deviation is a
/// vector of q and then a vector of p.
class Block {
 public:
  Block(const Layout& layout, bool ring, bool tangent);

  /// Zeroes every site.
  void clear();
  /// Copies `source` in from its site `first` on, wrapping around its ends. False if all is zero.
  bool load(int chain, const Chain& source, std::int64_t first, double frequency_scale,
            double floor);
  /// Copies the sites begin ... end - 1 out, to the sites from `first + begin` on.
  void store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
             const Chain& target) const;

  /// Where the q of a site is in orbit() and deviation(). Its p is `layout.lanes` further.
  [[nodiscard]] std::int64_t offset(int chain, std::int64_t site) const {
    return site % layout.rows * 2 * layout.lanes + std::int64_t{chain} * layout.lanes_per_chain +
           site / layout.rows;
  }

  [[nodiscard]] double* orbit() const { return row_zero(0); }
  [[nodiscard]] double* deviation() const { return tangent ? row_zero(1) : nullptr; }
  [[nodiscard]] double* epsilon() const { return storage_.get() + fields() * field_size(); }

  /// Kernels may run this many rows past the end, to finish a group of rows.
  static constexpr int overrun = 8;

  Layout layout;
  bool ring;
  bool tangent;
  /// The banded H flow works in place by moving all rows max_band up, and back down the next time.
  bool raised = false;
  // The lanes that continue a lane's run of sites, around the ends of its chain.
  alignas(64) PerLane<std::int64_t> left_lane{};
  alignas(64) PerLane<std::int64_t> right_lane{};
  // 1 in the first and in the last lane of each chain.
  alignas(64) PerLane<double> first_lane{};
  alignas(64) PerLane<double> last_lane{};
  alignas(64) PerLane<double> floor{};

 private:
  static constexpr std::int64_t rows_before = std::int64_t{2} * max_band;
  static constexpr std::int64_t rows_after = max_band + overrun;

  [[nodiscard]] std::int64_t fields() const { return tangent ? 2 : 1; }
  [[nodiscard]] std::int64_t field_size() const {
    return (rows_before + layout.rows + rows_after) * 2 * layout.lanes;
  }
  [[nodiscard]] std::int64_t storage_size() const {
    return fields() * field_size() + (layout.rows + 2 * std::int64_t{overrun}) * layout.lanes;
  }
  [[nodiscard]] double* row_zero(int field) const {
    return storage_.get() + field * field_size() +
           (rows_before - (raised ? max_band : 0)) * 2 * layout.lanes;
  }

  hwy::AlignedFreeUniquePtr<double[]> storage_;
};

}  // namespace ddnls::cpu
