#pragma once

// The arrays that the vector kernels of an open lattice work on; see open_terms.hpp.

#include <new>
#include <span>
#include <vector>

#include "arithmetic/open_terms.hpp"
#include "model/state_view.hpp"

namespace ddnls::cpu {

/// Begins its arrays on a line of the cache, which no vector then straddles.
template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), line));
  }
  void deallocate(T* values, std::size_t /*count*/) { ::operator delete(values, line); }
  friend bool operator==(LineAllocator, LineAllocator) = default;
};
template <class T>
using LineVector = std::vector<T, LineAllocator<T>>;

using Waves = std::span<const WaveView<double>>;

/// Tables in the order of an engine's lanes. No source acts where a lane has no site.
struct OpenRows : SiteTables<const double> {
  std::int64_t pitch = 0;  ///< in a wave, from the q of one vector to that of the next
  const std::uint64_t* labels = nullptr;  ///< see site_label()
  double* later_turns = nullptr;  ///< of the dephasing, from a step's first half for its second
};

/// The sites that have a bath, packed into vectors, and after them their other neighbours.
struct BathRows {
  /// One entry of H for each lane of a vector.
  struct Term {
    std::int64_t first;  ///< the neighbour of lane 0 if the others follow it, or else -1
    std::int64_t at;     ///< in `neighbours`, `re` and `im`
  };

  std::int64_t size = 0;                      ///< of each array of a wave
  std::vector<std::int64_t> term_ends = {0};  ///< [vector + 1]
  std::vector<Term> terms;
  std::vector<std::int64_t> neighbours;
  LineVector<double> re;
  LineVector<double> im;  ///< empty if H is real
  // [site]
  LineVector<double> level;
  LineVector<double> factor;
  LineVector<double> rate;
  LineVector<double> kick;
  LineVector<std::uint64_t> labels;
  /// The orbit with its random kicks; then each wave, and its guess.
  LineVector<double> values;

  [[nodiscard]] std::int64_t vectors() const { return std::ssize(term_ends) - 1; }
  WaveView<double> kicked() { return {values.data(), values.data() + size}; }
  WaveView<double> wave(int w, bool guess) {
    double* const q = values.data() + (2 + 4 * w + (guess ? 2 : 0)) * size;
    return {q, q + size};
  }
};

/// Consecutive vectors. If it `is_even`, their sites share their loss and their source, so the
/// exponential is found once, and the cache has no tables to hold.
struct FlowRun {
  std::int64_t begin;
  std::int64_t end;
  bool is_even = false;
  double loss = 0;
  double source[2] = {};
};

/// Each takes the vectors from `begin` to before `end`.
struct OpenKernels {
  void (*flow)(const OpenConstants& constants, const OpenFlow& flow,
               const double (&means)[max_drives], const OpenRows& rows, Waves waves,
               const FlowRun& run);
  void (*dephase)(const OpenConstants& constants, std::int64_t step, int half, const OpenRows& rows,
                  Waves waves, std::int64_t begin, std::int64_t end);
  /// The guess of a bath's half step, or once all have that, its result.
  void (*bathe)(const OpenConstants& constants, std::int64_t step, int half, bool result,
                BathRows& rows, int waves, std::int64_t begin, std::int64_t end);
};

}  // namespace ddnls::cpu
