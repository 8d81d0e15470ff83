#pragma once

// Steps of the engines that work on plain arrays.

#include <vector>

#include "model/dense_propagator.hpp"
#include "model/ensemble.hpp"

namespace ddnls::cpu {

/// The dense H flows of one program.
class DenseHopping {
 public:
  DenseHopping(const Program& program, std::int64_t sites);

  /// The step's H flow number `index`, on every realization: GEMV for one, GEMM for many.
  void apply(std::size_t index, State& state);

 private:
  DensePlan plan_;
  std::vector<DensePropagator> propagators_;
  std::vector<double> change_q_;
  std::vector<double> change_p_;
};

/// Flushes the orbit and the deviation, and rescales the deviation.
void end_step(Ensemble& ensemble, std::int64_t realization);

}  // namespace ddnls::cpu
