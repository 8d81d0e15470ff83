#pragma once

#include "cpu/slices.hpp"
#include "schemes/passes.hpp"

namespace ddnls::cpu {

template <class Real>
using PerSliceLane = std::array<Real, slice_width<Real>>;

/// A pass on some columns.
template <class Real>
struct Stretch {
  const Pass<Real>* pass;  ///< null for the flush
  std::int64_t begin;
  std::int64_t end;
};

/// The order of the passes and of the flush after them: in each phase, the stretches of each
/// thread.
template <class Real>
using Sweep = std::vector<std::vector<std::vector<Stretch<Real>>>>;

/// One realization, or several across the lanes, in the arrays of the general engine.
template <class Real>
class Sheet {
 public:
  Sheet(const Program& program, const Arrangement& arrangement, int deviations);

  void load(const Slices<Real>& own, std::span<const StateView> views,
            std::span<const double> floors);
  void store(std::span<const StateView> views) const;

  /// For so many threads, and terms of that reach. It points into `passes`.
  [[nodiscard]] Sweep<Real> plan(std::span<const Pass<Real>> passes, std::int64_t reach,
                                 int threads, bool with_flush = true) const;

  /// It raises `largest`, [deviation], at the flush.
  using Kernel = void (*)(const Sheet& sheet, const BasicStage<Real>* stages,
                          std::span<const Stretch<Real>> stretches, PerSliceLane<Real>* largest);
  /// It leaves in `largest` the largest magnitude that each lane of each deviation had.
  void take(Kernel kernel, const BasicStage<Real>* stages, const Sweep<Real>& sweep);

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
