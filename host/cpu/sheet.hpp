#pragma once

#include "cpu/slices.hpp"
#include "schemes/passes.hpp"

namespace ddnls::cpu {

template <class Real>
using PerSliceLane = std::array<Real, slice_width<Real>>;

/// What a kernel is to do on some columns.
template <class Real>
struct Stretch {
  const Pass<Real>* pass;  ///< null for the flush
  const BasicStage<Real>* stages;
  std::int64_t begin;
  std::int64_t end;
  PerSliceLane<Real>* largest;  ///< [deviation]
};

/// One realization, or several across the lanes, in the arrays of the general engine.
template <class Real>
class Sheet {
 public:
  Sheet(const Program& program, const Arrangement& arrangement, int deviations);

  void load(const Slices<Real>& own, std::span<const StateView> views,
            std::span<const double> floors);
  void store(std::span<const StateView> views) const;

  /// Takes the passes of those stages and then a flush, on that many threads. It leaves in
  /// `largest` the largest magnitude that each lane of each deviation had.
  void take(void (*kernel)(const Sheet&, const Stretch<Real>&),
            std::span<const BasicStage<Real>> stages, std::span<const Pass<Real>> passes,
            int threads);

  [[nodiscard]] WaveView<Real> wave(int w, int copy = 0) const {
    Real* const q = values_.get() + 2 * (std::int64_t{w} * copies_ + copy) * spacing_;
    return {q, q + spacing_};
  }

  const Program& program;
  Arrangement arrangement;
  int waves;
  const Slices<Real>* slices = nullptr;
  TableRows<Real> tables;  ///< with the whole potential as epsilon
  PerSliceLane<Real> floor{};
  std::vector<PerSliceLane<Real>> largest;  ///< [thread, deviation]; in the end, thread 0 has all

 private:
  int copies_;
  std::int64_t spacing_;
  Rows<Real> values_;
};

}  // namespace ddnls::cpu
