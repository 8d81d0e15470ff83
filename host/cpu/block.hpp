#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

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
  /// Its chains close on themselves if `ring`.
  Block(const Layout& layout, bool ring, int deviations);

  /// Zeroes every site.
  void clear();
  /// Copies `source` in from its site `first` on, wrapping around its ends. False if all is zero.
  bool load(int chain, const Chain& source, std::int64_t first, const Program& program,
            double floor);
  /// Copies the sites begin ... end - 1 out, to the sites from `first + begin` on.
  void store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
             const Chain& target) const;

  /// Where the q of a site is in a wave. Its p is `layout.lanes` further.
  [[nodiscard]] std::int64_t offset(int chain, std::int64_t site) const {
    return site % layout.rows * 2 * layout.lanes + std::int64_t{chain} * layout.lanes_per_chain +
           site / layout.rows;
  }

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] int waves() const { return 1 + deviations; }
  [[nodiscard]] double* wave(int w) const {
    return arrays_[1 + w].get() + (rows_before - (raised ? max_band : 0)) * 2 * layout.lanes;
  }
  [[nodiscard]] double* epsilon() const {
    return arrays_[0].get() + std::int64_t{deepest_pass} * layout.lanes;
  }

  /// Kernels may run this many rows past the end, to finish a group of rows.
  static constexpr int overrun = 8;
  /// The most shears that a pass over the rows takes. It needs as many ghost rows, of epsilon too.
  static constexpr int deepest_pass = 3;
  static_assert(deepest_pass <= overrun);

  Layout layout;
  bool ring;
  int deviations;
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

  static constexpr std::align_val_t alignment{64};
  struct Free {
    void operator()(double* values) const { ::operator delete[](values, alignment); }
  };

  void fill_epsilon_ghosts(int chain);

  [[nodiscard]] std::int64_t array_size(std::size_t index) const {
    return layout.lanes * (index == 0 ? deepest_pass + layout.rows + overrun
                                      : 2 * (rows_before + layout.rows + rows_after));
  }

  /// Epsilon and the waves. Each has exactly its own memory, so that a sanitizer sees its ends.
  std::vector<std::unique_ptr<double[], Free>> arrays_;
};

}  // namespace ddnls::cpu
