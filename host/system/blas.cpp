#include "system/blas.hpp"

#include <cstddef>
#include <utility>

// Every BLAS has Fortran's names, whereas the C header goes by many. Fortran passes the lengths of
// strings last. The weak functions are null unless the library is theirs.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgemv_(const char* transposed, const int* m, const int* n, const double* alpha,
            const double* a, const int* lda, const double* x, const int* incx, const double* beta,
            double* y, const int* incy, std::size_t length);
void dgemm_(const char* a_transposed, const char* b_transposed, const int* m, const int* n,
            const int* k, const double* alpha, const double* a, const int* lda, const double* b,
            const int* ldb, const double* beta, double* c, const int* ldc, std::size_t a_length,
            std::size_t b_length);
[[gnu::weak]] int flexiblas_get_num_threads();
[[gnu::weak]] void flexiblas_set_num_threads(int threads);
[[gnu::weak]] int MKL_Get_Max_Threads();
[[gnu::weak]] void MKL_Set_Num_Threads(int threads);
[[gnu::weak]] int openblas_get_num_threads();
[[gnu::weak]] void openblas_set_num_threads(int threads);
}
// NOLINTEND(readability-identifier-naming)

namespace ddnls {
namespace {

/// Returns the count before.
int exchange_blas_threads(int threads) {
  for (const auto& [get, set] : {std::pair{&flexiblas_get_num_threads, &flexiblas_set_num_threads},
                                 {&MKL_Get_Max_Threads, &MKL_Set_Num_Threads},
                                 {&openblas_get_num_threads, &openblas_set_num_threads}}) {
    if (get == nullptr || set == nullptr) continue;
    const int previous = get();
    set(threads);
    return previous;
  }
  return threads;
}

}  // namespace

#ifdef DDNLS_HAS_BLAS

void add_product(int size, int columns, double alpha, const double* matrix, const double* x,
                 double* y) {
  const double keep = 1;
  if (columns == 1) {
    dgemv_("N", &size, &size, &alpha, matrix, &size, x, &columns, &keep, y, &columns, 1);
  } else {
    dgemm_("N", "N", &size, &columns, &size, &alpha, matrix, &size, x, &size, &keep, y, &size, 1,
           1);
  }
}

const char* product_name(bool one_column) { return one_column ? "GEMV" : "GEMM"; }

#else

void add_product(int size, int columns, double alpha, const double* matrix, const double* x,
                 double* y) {
  for (int column = 0; column < columns; ++column, x += size, y += size) {
    for (std::ptrdiff_t k = 0; k < size; ++k) {
      const double factor = alpha * x[k];
      for (int i = 0; i < size; ++i) y[i] += matrix[k * size + i] * factor;
    }
  }
}

const char* product_name(bool /*one_column*/) { return "loops, without BLAS"; }

#endif

BlasThreads::BlasThreads(int threads) : previous_(exchange_blas_threads(threads)) {}

BlasThreads::~BlasThreads() { exchange_blas_threads(previous_); }

}  // namespace ddnls
