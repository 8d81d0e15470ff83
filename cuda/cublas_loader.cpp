// Defines the cuBLAS functions that we call, as forwards to the real library, which is loaded on
// first use. Linking it would add 0.2 s and 600 MB of mappings to the start of every process, and
// would keep the build from starting where the toolkit is absent. Only --hopping dense needs it.

#include <cublas_v2.h>
#include <dlfcn.h>

#include <stdexcept>
#include <string>

namespace {

void* find_symbol(const char* name) {
  static void* const library = [] {
    const std::string file = "libcublas.so." + std::to_string(CUBLAS_VER_MAJOR);
    void* handle = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (handle == nullptr)
      handle = dlopen((DDNLS_CUBLAS_DIRECTORY "/" + file).c_str(), RTLD_NOW | RTLD_LOCAL);
    if (handle == nullptr)
      throw std::runtime_error(std::string("--hopping dense needs cuBLAS: ") + dlerror());
    return handle;
  }();
  void* const symbol = dlsym(library, name);
  if (symbol == nullptr) throw std::runtime_error(std::string("cuBLAS lacks ") + name);
  return symbol;
}

}  // namespace

// The header's macros turn cublasDgemm into the symbol's name, cublasDgemm_v2.
#define DDNLS_QUOTE(name) #name
#define DDNLS_FORWARD(function, ...)                                               \
  static const auto real =                                                         \
      reinterpret_cast<decltype(&(function))>(find_symbol(DDNLS_QUOTE(function))); \
  return real(__VA_ARGS__)

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the toolkit declares these.

const char* cublasGetStatusString(cublasStatus_t status) {
  DDNLS_FORWARD(cublasGetStatusString, status);
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) { DDNLS_FORWARD(cublasCreate, handle); }

cublasStatus_t cublasDestroy(cublasHandle_t handle) { DDNLS_FORWARD(cublasDestroy, handle); }

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  DDNLS_FORWARD(cublasSetStream, handle, stream);
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace, std::size_t bytes) {
  DDNLS_FORWARD(cublasSetWorkspace, handle, workspace, bytes);
}

cublasStatus_t cublasDgemv(cublasHandle_t handle, cublasOperation_t operation, int m, int n,
                           const double* alpha, const double* a, int lda, const double* x, int incx,
                           const double* beta, double* y, int incy) {
  DDNLS_FORWARD(cublasDgemv, handle, operation, m, n, alpha, a, lda, x, incx, beta, y, incy);
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t of_a, cublasOperation_t of_b,
                           int m, int n, int k, const double* alpha, const double* a, int lda,
                           const double* b, int ldb, const double* beta, double* c, int ldc) {
  DDNLS_FORWARD(cublasDgemm, handle, of_a, of_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
