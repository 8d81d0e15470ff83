#pragma once

// The half steps of the heat baths. Their sites are copied into vectors of their own, so two at the
// ends of a chain cost one vector, whatever the engine's layout is.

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
  /// An entry of H. Its column is among the baths' sites, or if negative, its complement is in
  /// `rim_`.
  struct Entry {
    std::int64_t column;
    double re;
    double im;
  };

  void pack_vector(std::int64_t first, std::int64_t padded);

  const Program& program_;
  int lanes_;
  std::int64_t pitch_;
  /// Where each site with a bath is in the engine's waves, and each of their other neighbours.
  std::vector<std::int64_t> own_;
  std::vector<std::int64_t> rim_;
  // The rows of H, until they are packed.
  std::vector<Entry> entries_;
  std::vector<std::int64_t> row_ends_ = {0};
  BathRows rows_;
};

}  // namespace ddnls::cpu
