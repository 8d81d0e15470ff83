#pragma once

// How a chain, or each line of a box, is spread over the lanes of a vector.

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <vector>

#include "schemes/program.hpp"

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

/// For `count` chains on that many threads. Few lanes a chain give long runs and little work at the
/// seams, which cost as much as `seam_rows`. Many keep the lanes busy when the chains are few, and
/// a block within the cache.
Layout best_layout(const Program& program, std::int64_t sites, int lanes, std::int64_t count,
                   int threads, std::int64_t seam_rows,
                   const std::function<bool(const Layout&)>& leaves_cache);

/// What the kernels must know of each lane.
struct Lanes {
  /// The chains close on themselves if `ring`.
  Lanes(const Layout& layout, bool ring);

  Layout layout;
  bool ring;
  // The lanes that continue a lane's run of sites, around the ends of its chain.
  alignas(64) PerLane<std::int64_t> left_lane{};
  alignas(64) PerLane<std::int64_t> right_lane{};
  // 1 in the first and in the last lane of each chain.
  alignas(64) PerLane<double> first_lane{};
  alignas(64) PerLane<double> last_lane{};
  alignas(64) PerLane<double> floor{};
};

/// The exponent bits of the largest of some lanes.
inline int largest_exponent(const PerLane<double>& largest, int first_lane, int count) {
  int exponent = 0;
  for (int lane = first_lane; lane < first_lane + count; ++lane)
    exponent = std::max(exponent, scalar::biased_exponent(largest[lane]));
  return exponent;
}

/// Uninitialized memory for rows. It has exactly its own size, so that a sanitizer sees its ends.
class Rows {
 public:
  explicit Rows(std::int64_t doubles) : size_(doubles), values_(new (alignment) double[doubles]) {}

  [[nodiscard]] double* get() const { return values_.get(); }
  void clear() const { std::fill_n(values_.get(), size_, 0.0); }

 private:
  static constexpr std::align_val_t alignment{64};
  struct Free {
    void operator()(double* values) const { ::operator delete[](values, alignment); }
  };

  std::int64_t size_;
  std::unique_ptr<double[], Free> values_;
};

/// Rows for each wave, and where each wave begins in them.
class WaveRows {
 public:
  WaveRows(int waves, std::int64_t doubles, std::int64_t start = 0) {
    for (int w = 0; w < waves; ++w) starts_.push_back(rows_.emplace_back(doubles).get() + start);
  }

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] std::span<double* const> all() const { return starts_; }
  void clear() const {
    for (const Rows& rows : rows_) rows.clear();
  }
  void move_by(std::int64_t doubles) {
    for (double*& start : starts_) start += doubles;
  }

 private:
  std::vector<Rows> rows_;
  std::vector<double*> starts_;
};

/// The bytes of a core's data cache of level 1 or 2, or else of a usual one.
std::int64_t cache_bytes(int level);

}  // namespace ddnls::cpu
