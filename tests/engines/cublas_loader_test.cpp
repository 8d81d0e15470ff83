// The real cuBLAS loads without a GPU, so this much of the way to it runs anywhere.

#include <cublas_v2.h>
#include <gtest/gtest.h>

namespace {

TEST(CublasLoader, EveryFunctionReachesTheRealLibrary) {
  EXPECT_STREQ(cublasGetStatusString(CUBLAS_STATUS_SUCCESS), "success");
  constexpr cublasStatus_t no_handle = CUBLAS_STATUS_NOT_INITIALIZED;
  EXPECT_EQ(cublasSetStream(nullptr, nullptr), no_handle);
  EXPECT_EQ(cublasSetWorkspace(nullptr, nullptr, 0), no_handle);
  double x = 1;
  EXPECT_EQ(cublasDgemv(nullptr, CUBLAS_OP_N, 1, 1, &x, &x, 1, &x, 1, &x, &x, 1), no_handle);
  EXPECT_EQ(cublasDgemm(nullptr, CUBLAS_OP_N, CUBLAS_OP_N, 1, 1, 1, &x, &x, 1, &x, 1, &x, &x, 1),
            no_handle);
  cublasHandle_t handle = nullptr;
  const bool created = cublasCreate(&handle) == CUBLAS_STATUS_SUCCESS;
  EXPECT_EQ(cublasDestroy(created ? handle : nullptr), created ? CUBLAS_STATUS_SUCCESS : no_handle);
}

}  // namespace
