#pragma once

// The half steps of the heat baths. Their sites are copied into vectors of their own, so two at the
// ends of a chain cost one vector, whatever the engine's layout is.

#include <unordered_map>

#include "cpu/open_rows.hpp"
#include "model/neighbours.hpp"
#include "schemes/program.hpp"
#include "system/parallel.hpp"

namespace ddnls::cpu {

/// Calls take(begin, end) for each thread's share of so many vectors, if they are worth sharing.
template <class Take>
void share_vectors(std::int64_t vectors, int threads, const Take& take) {
  if (threads == 1 || vectors < 512) return take(0, vectors);
  in_parallel(threads, threads, [&](std::int64_t part) {
    take(vectors * part / threads, vectors * (part + 1) / threads);
  });
}

class Baths {
 public:
  /// For an engine with so many lanes, and that pitch; see OpenRows.
  Baths(const Program& program, int lanes, std::int64_t pitch)
      : program_(program), lanes_(lanes), pitch_(pitch) {}

  /// Adds a realization, whose sites are at those elements; see Placing.
  void add(const ConstStateView& view, std::int64_t number, std::span<const std::int64_t> elements);
  /// After the last has been added.
  void pack(int waves);

  void take_half_step(const OpenKernels& kernels, std::int64_t step, int half, Waves waves,
                      int threads);

 private:
  // Until they are packed, the sites are known by their offsets in the engine's waves.
  struct Entry {
    std::int64_t offset;
    double re;
    double im;
  };
  struct BathSite {
    std::int64_t offset;
    double level, factor, rate, kick;
    std::uint64_t label;
    std::vector<Entry> row;
  };
  /// Sites that follow each other both there and in the packed waves.
  struct Stretch {
    std::int64_t offset;
    std::int64_t packed;
    std::int64_t length;
  };

  /// `places` has the packed place of each offset.
  void pack_vector(std::int64_t first,
                   const std::unordered_map<std::int64_t, std::int64_t>& places);

  const Program& program_;
  int lanes_;
  std::int64_t pitch_;
  std::vector<BathSite> sites_;
  std::vector<Stretch> own_;
  std::vector<Stretch> rim_;  ///< their neighbours that have no bath
  BathRows rows_;
};

}  // namespace ddnls::cpu
