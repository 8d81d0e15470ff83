#pragma once

// Steps of the engines that work on plain arrays.

#include <vector>

#include "engine/ensemble.hpp"
#include "schemes/dense_propagator.hpp"

namespace ddnls::cpu {

/// The dense H flows of one program.
class DenseHopping {
 public:
  explicit DenseHopping(const Program& program);

  /// The step's H flow number `index`, on every realization: GEMV for one, GEMM for many.
  void apply(std::size_t index, State& state);

 private:
  DensePlan plan_;
  std::vector<DensePropagator> propagators_;
  std::vector<double> change_q_;
  std::vector<double> change_p_;
};

/// Zeroes the negligible sites of the orbit and of the deviation.
void flush(const StateView& view, double floor);

/// Flushes a realization, and rescales the deviation.
void end_step(Ensemble& ensemble, std::int64_t realization);

}  // namespace ddnls::cpu
