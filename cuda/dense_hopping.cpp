#include "cuda/dense_hopping.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <stdexcept>

#include "cuda/flows.hpp"

namespace ddnls::gpu {
namespace {

/// What cuBLAS recommends for its most demanding architectures.
constexpr std::int64_t workspace_bytes = std::int64_t{32} << 20U;
/// Multiply-adds in one GEMM: about 0.1 s on the slowest cards, and an int holds its columns.
constexpr std::int64_t largest_product = 10'000'000'000;
constexpr std::int64_t most_columns = 1 << 20;

void check_blas(cublasStatus_t status, const char* action) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  throw std::runtime_error(
      fmt::format("cuBLAS failed while {}: {}", action, cublasGetStatusString(status)));
}

}  // namespace

void DenseHopping::Destroy::operator()(cublasHandle_t handle) const {
  const std::scoped_lock lock(recording_mutex());  // cublasDestroy synchronizes the device
  const cublasStatus_t status = cublasDestroy(handle);
  if (status != CUBLAS_STATUS_SUCCESS) {
    std::fprintf(stderr, "ddnls: cuBLAS failed while closing: %s\n", cublasGetStatusString(status));
  }
}

DenseHopping::DenseHopping(const Queue& queue, const Program& program)
    : queue_(queue), plan_(plan_dense(program)), workspace_(workspace_bytes) {
  for (const DensePropagator& propagator : dense_propagators(program, plan_))
    matrices_.push_back({{propagator.cosine, queue}, {propagator.sine, queue}});
  cublasHandle_t handle = nullptr;
  check_blas(cublasCreate(&handle), "starting");
  handle_.reset(handle);
  // In this order, since setting the stream resets the workspace. With a workspace of ours, cuBLAS
  // allocates nothing while a graph is recorded.
  check_blas(cublasSetStream(handle, queue.stream()), "setting its stream");
  check_blas(cublasSetWorkspace(handle, workspace_.get(), workspace_bytes),
             "setting its workspace");
}

void DenseHopping::multiply(const Shape& shape, double alpha, const double* matrix, const double* x,
                            double keep, double* y) const {
  const auto n = static_cast<int>(shape.lattice.sites);
  if (shape.count == 1) {
    check_blas(cublasDgemv(handle_.get(), CUBLAS_OP_N, n, n, &alpha, matrix, n, x, 1, &keep, y, 1),
               "multiplying");
    return;
  }
  const std::int64_t width = std::min(most_columns, largest_product / n / n);
  for (std::int64_t first = 0; first < shape.count; first += width) {
    const auto columns = static_cast<int>(std::min(width, shape.count - first));
    check_blas(cublasDgemm(handle_.get(), CUBLAS_OP_N, CUBLAS_OP_N, n, columns, n, &alpha, matrix,
                           n, x + first * n, n, &keep, y + first * n, n),
               "multiplying");
  }
}

void DenseHopping::apply(std::size_t index, const Shape& shape, const Wave& wave,
                         const Wave& change) const {
  if (index == plan_.of_stage.size()) return;  // a closing A flow that is not merged
  const Matrices& matrices = matrices_[plan_.of_stage[index]];
  // With keep = 0, cuBLAS does not need y to be valid.
  multiply(shape, 1, matrices.cosine.get(), wave.q, 0, change.q);
  multiply(shape, 1, matrices.cosine.get(), wave.p, 0, change.p);
  multiply(shape, 1, matrices.sine.get(), wave.p, 1, change.q);
  multiply(shape, -1, matrices.sine.get(), wave.q, 1, change.p);
  add_wave(queue_, shape, change, wave);
}

}  // namespace ddnls::gpu
