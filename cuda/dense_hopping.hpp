#pragma once

#include <cublas_v2.h>

#include <vector>

#include "cuda/batch.hpp"
#include "schemes/dense_propagator.hpp"

namespace ddnls::gpu {

/// The dense H flows of one program, by cuBLAS. All realizations share the matrices.
class DenseHopping {
 public:
  DenseHopping(const Queue& queue, const Program& program);

  /// Enqueues the step's H flow number `index`. `change` is scratch.
  void apply(std::size_t index, const Shape& shape, const Wave& wave, const Wave& change) const;

 private:
  struct Matrices {
    DeviceArray<double> cosine;
    DeviceArray<double> sine;
  };
  struct Destroy {
    void operator()(cublasHandle_t handle) const;
  };

  /// y = alpha matrix x + keep y, with one realization a column.
  void multiply(const Shape& shape, double alpha, const double* matrix, const double* x,
                double keep, double* y) const;

  const Queue& queue_;
  DensePlan plan_;
  std::vector<Matrices> matrices_;
  DeviceArray<char> workspace_;
  std::unique_ptr<std::remove_pointer_t<cublasHandle_t>, Destroy> handle_;
};

}  // namespace ddnls::gpu
