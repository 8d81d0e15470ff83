// The cuBLAS calls that the project makes: checked by cuBLAS's documented rules, done by CBLAS.

#include <cblas.h>
#include <cublas_v2.h>

#include <algorithm>

#include "emulator/emulator.hpp"

struct cublasContext {
  cudaStream_t stream = nullptr;
};

namespace {

void require_matrix(const double* matrix, std::size_t rows, std::size_t columns,
                    std::size_t leading) {
  if (!emulator::on_device(matrix, ((columns - 1) * leading + rows) * sizeof(double))) {
    emulator::fault("a cuBLAS operand does not lie within one device allocation");
  }
}

CBLAS_TRANSPOSE transpose(cublasOperation_t operation) {
  return operation == CUBLAS_OP_N ? CblasNoTrans : CblasTrans;
}

cublasStatus_t enqueue(cublasHandle_t handle, std::function<void()> work) {
  return emulator::enqueue(handle->stream, std::move(work)) == cudaSuccess
             ? CUBLAS_STATUS_SUCCESS
             : CUBLAS_STATUS_EXECUTION_FAILED;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the toolkit declares these.

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return "an emulated error"; }

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t /*handle*/, void* workspace, std::size_t bytes) {
  const bool aligned = reinterpret_cast<std::uintptr_t>(workspace) % 256 == 0;
  return aligned && emulator::on_device(workspace, bytes) ? CUBLAS_STATUS_SUCCESS
                                                          : CUBLAS_STATUS_INVALID_VALUE;
}

// In the default pointer mode, alpha and beta are on the host and are read during the call.

cublasStatus_t cublasDgemv(cublasHandle_t handle, cublasOperation_t operation, int m, int n,
                           const double* alpha, const double* a, int lda, const double* x, int incx,
                           const double* beta, double* y, int incy) {
  if (m < 0 || n < 0 || incx == 0 || incy == 0 || lda < std::max(1, m))
    return CUBLAS_STATUS_INVALID_VALUE;
  if (m == 0 || n == 0) return CUBLAS_STATUS_SUCCESS;
  const bool plain = operation == CUBLAS_OP_N;
  require_matrix(a, m, n, lda);
  require_matrix(x, 1, plain ? n : m, std::abs(incx));
  require_matrix(y, 1, plain ? m : n, std::abs(incy));
  ++emulator::machine().gemv_calls;
  return enqueue(handle, [=, alpha = *alpha * emulator::machine().blas_factor, beta = *beta] {
    // cuBLAS does not read y if beta is 0. Some CBLAS libraries do.
    for (std::ptrdiff_t i = 0; beta == 0 && i < (plain ? m : n); ++i) y[i * std::abs(incy)] = 0;
    cblas_dgemv(CblasColMajor, transpose(operation), m, n, alpha, a, lda, x, incx, beta, y, incy);
  });
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t of_a, cublasOperation_t of_b,
                           int m, int n, int k, const double* alpha, const double* a, int lda,
                           const double* b, int ldb, const double* beta, double* c, int ldc) {
  const int a_rows = of_a == CUBLAS_OP_N ? m : k;
  const int b_rows = of_b == CUBLAS_OP_N ? k : n;
  if (m < 0 || n < 0 || k < 0 || lda < std::max(1, a_rows) || ldb < std::max(1, b_rows) ||
      ldc < std::max(1, m)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  if (m == 0 || n == 0 || k == 0) return CUBLAS_STATUS_SUCCESS;
  require_matrix(a, a_rows, of_a == CUBLAS_OP_N ? k : m, lda);
  require_matrix(b, b_rows, of_b == CUBLAS_OP_N ? n : k, ldb);
  require_matrix(c, m, n, ldc);
  if (c == a || c == b) emulator::fault("the result of a GEMM overlaps an operand");
  ++emulator::machine().gemm_calls;
  return enqueue(handle, [=, alpha = *alpha * emulator::machine().blas_factor, beta = *beta] {
    cblas_dgemm(CblasColMajor, transpose(of_a), transpose(of_b), m, n, k, alpha, a, lda, b, ldb,
                beta, c, ldc);
  });
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
