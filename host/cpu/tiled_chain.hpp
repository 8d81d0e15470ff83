#pragma once

#include <array>
#include <vector>

#include "cpu/vector_target.hpp"
#include "engine/ensemble.hpp"
#include "engine/tiling.hpp"

namespace ddnls::cpu {

/// Advances a chain that is much too long for the L1 cache. Each tile is a block of its own, which
/// takes a round of steps and then swaps halos with its neighbours. Tiles that are all zero are
/// skipped.
template <class Real>
class TiledChain {
 public:
  /// The halo must be a whole number of the program's reach; with a deviation, exactly one.
  TiledChain(const Program& program, const Kernels<Real>& kernels, const Tiling& tiling,
             int deviations);

  void advance(Ensemble& ensemble, std::int64_t realization, std::int64_t steps, int threads);

 private:
  /// One end of a tile that borders on another.
  struct Border {
    std::int64_t neighbour;
    std::vector<std::int32_t> halo;  ///< offsets in the block of the sites that come in
    std::vector<std::int32_t> edge;  ///< and of those that go out
    /// What went out in even and in odd rounds, so that one barrier a round is enough.
    std::array<std::vector<Real>, 2> sent;
  };

  struct Tile {
    Segment segment;
    Block<Real> block;
    std::array<Border, 2> borders;  ///< left and right; empty at a fixed end
    bool excited;
    /// Of its own part of each deviation, in even and in odd rounds.
    std::array<std::vector<int>, 2> largest_exponent;
  };

  void receive(Tile& tile, std::size_t parity);
  void send(Tile& tile, std::size_t parity) const;
  void rescale(Tile& tile, const std::vector<int>& exponents) const;

  const Program& program_;
  const Kernels<Real>& kernels_;
  std::int64_t steps_per_round_;
  int deviations_;
  std::vector<Tile> tiles_;
};

}  // namespace ddnls::cpu
