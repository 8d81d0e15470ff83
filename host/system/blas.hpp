#pragma once

// The dense product, by any BLAS with 32-bit integers, or by plain loops in a build without one.

namespace ddnls {

/// y += alpha matrix x, for a square matrix of that size and so many columns of x and y. All are
/// stored by columns.
void add_product(int size, int columns, double alpha, const double* matrix, const double* x,
                 double* y);

/// For people: what add_product() calls for that many columns.
const char* product_name(bool one_column);

/// Sets the thread count of OpenBLAS, FlexiBLAS or MKL for a while. Other libraries keep their own.
class BlasThreads {
 public:
  explicit BlasThreads(int threads);
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads();

 private:
  int previous_;
};

}  // namespace ddnls
