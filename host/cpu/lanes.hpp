#pragma once

// How a chain, or each line of a box, is spread over the lanes of a vector.

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <type_traits>
#include <vector>

#include "schemes/program.hpp"

namespace ddnls::cpu {

/// Kernels may run this many rows past the last, to finish a group of rows.
inline constexpr int overrun = 8;
inline constexpr int max_lanes = 16;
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

/// For `count` chains on that many threads. Few lanes a chain give long runs and little work at the
/// seams, which cost as much as `seam_rows`. Many keep the lanes busy when the chains are few, and
/// a block within the cache.
Layout best_layout(const Program& program, std::int64_t sites, int lanes, std::int64_t count,
                   int threads, std::int64_t seam_rows,
                   const std::function<bool(const Layout&)>& leaves_cache);

/// What the kernels must know of each lane.
template <class Real>
struct Lanes {
  using Index = std::conditional_t<is_single<Real>, std::int32_t, std::int64_t>;

  /// The chains close on themselves if `ring`.
  Lanes(const Layout& layout, bool ring);

  Layout layout;
  bool ring;
  // The lanes that continue a lane's run of sites, around the ends of its chain.
  alignas(64) PerLane<Index> left_lane{};
  alignas(64) PerLane<Index> right_lane{};
  // 1 in the first and in the last lane of each chain.
  alignas(64) PerLane<Real> first_lane{};
  alignas(64) PerLane<Real> last_lane{};
  alignas(64) PerLane<Real> floor{};  ///< of doubles; floats have one for all
};

/// The exponent bits of the largest of some lanes.
template <class Real>
int largest_exponent(const PerLane<Real>& largest, int first_lane, int count) {
  int exponent = 0;
  for (int lane = first_lane; lane < first_lane + count; ++lane)
    exponent = std::max(exponent, scalar::biased_exponent(largest[lane]));
  return exponent;
}

/// Uninitialized memory for rows. It has exactly its own size, so that a sanitizer sees its ends.
template <class Real>
class Rows {
 public:
  explicit Rows(std::int64_t count) : size_(count), values_(new (alignment) Real[count]) {}

  [[nodiscard]] Real* get() const { return values_.get(); }
  void clear(Real value = 0) const { std::fill_n(values_.get(), size_, value); }

 private:
  static constexpr std::align_val_t alignment{64};
  struct Free {
    void operator()(Real* values) const { ::operator delete[](values, alignment); }
  };

  std::int64_t size_;
  std::unique_ptr<Real[], Free> values_;
};

/// Rows for each wave, and where each wave begins in them.
template <class Real>
class WaveRows {
 public:
  WaveRows(int waves, std::int64_t count, std::int64_t start = 0) {
    for (int w = 0; w < waves; ++w) starts_.push_back(rows_.emplace_back(count).get() + start);
  }

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] std::span<Real* const> all() const { return starts_; }
  void clear() const {
    for (const Rows<Real>& rows : rows_) rows.clear();
  }
  void move_by(std::int64_t count) {
    for (Real*& start : starts_) start += count;
  }

 private:
  std::vector<Rows<Real>> rows_;
  std::vector<Real*> starts_;
};

/// Rows for each of those site tables, which begin at `start`.
template <class Real>
class TableRows : public SiteTables<Real> {
 public:
  TableRows(std::vector<int> tables, std::int64_t count, std::int64_t start = 0)
      : indices(std::move(tables)) {
    for (const int t : indices) this->table(t) = rows_.emplace_back(count).get() + start;
  }

  /// Rows past the last site are rotated too, and must bring no subnormals.
  void clear() const {
    for (std::size_t i = 0; i < rows_.size(); ++i)
      rows_[i].clear(held_value<Real>(indices[i], 1, 0));
  }

  std::vector<int> indices;

 private:
  std::vector<Rows<Real>> rows_;
};

/// The bytes of a core's data cache of level 1 or 2, or else of a usual one.
std::int64_t cache_bytes(int level);

}  // namespace ddnls::cpu
