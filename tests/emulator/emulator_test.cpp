// The emulator must catch what a GPU would punish. Each test plants one bug.

#include <cublas_v2.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <vector>

#include "cuda/runtime.hpp"

extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

using emulator::Order;

constexpr int threads = 64;

class Emulator : public testing::Test {
 protected:
  void SetUp() override { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
  void TearDown() override { emulator::machine() = {}; }

  template <class Kernel, class... Arguments>
  std::vector<double> run(Kernel kernel, const Arguments&... arguments) {
    queue.launch(kernel, 1, threads, threads * sizeof(double2), output.get(), arguments...);
    std::vector<double> values(threads);
    queue.copy(values.data(), output.get(), threads, cudaMemcpyDeviceToHost);
    queue.wait();
    return values;
  }

  Queue queue{1};
  DeviceArray<double> output{threads};
};
using EmulatorDeathTest = Emulator;

__global__ void read_neighbour(double* output, int offset, bool barrier) {
  shared_memory[threadIdx.x].x = threadIdx.x;
  if (barrier) __syncthreads();
  const unsigned neighbour = threadIdx.x + offset;
  output[threadIdx.x] = neighbour < threads ? shared_memory[neighbour].x - offset : threadIdx.x;
}

TEST_F(Emulator, AMissingBarrierShowsInTheOrdersThatRunTheReaderFirst) {
  std::vector<double> expected(threads);
  std::iota(expected.begin(), expected.end(), 0);
  for (const Order order : {Order::forward, Order::reverse, Order::shuffled}) {
    emulator::machine().order = order;
    for (const int offset : {-1, 1}) {
      EXPECT_EQ(run(read_neighbour, offset, true), expected);
      const bool lucky = order == (offset < 0 ? Order::forward : Order::reverse);
      EXPECT_EQ(run(read_neighbour, offset, false) == expected, lucky);
    }
  }
}

__global__ void shuffle_down(double* output) {
  output[threadIdx.x] = __shfl_down_sync(0xffffffffU, static_cast<int>(threadIdx.x), 3);
}

TEST_F(Emulator, AShuffleStaysWithinItsWarp) {
  const std::vector<double> values = run(shuffle_down);
  for (int i = 0; i < threads; ++i) EXPECT_EQ(values[i], i % 32 < 29 ? i + 3 : i);
}

__global__ void write_at(double* output, int index) { output[index] = 1; }
__global__ void write_shared_at(double* /*output*/, int index) { shared_memory[index].x = 1; }
__global__ void copy_from(double* output, const double* input) { output[0] = input[0]; }
__global__ void skip_barrier(double* /*output*/) {
  if (threadIdx.x != 5) __syncthreads();
}

TEST_F(Emulator, FreshDeviceMemoryIsPoisoned) { EXPECT_TRUE(std::isnan(run(write_at, 0)[1])); }

TEST_F(Emulator, NothingRunsUntilTheHostWaits) {
  double value = 0;
  queue.launch(write_at, 1, 1, 0, output.get(), 0);
  queue.copy(&value, output.get(), 1, cudaMemcpyDeviceToHost);
  EXPECT_EQ(value, 0);
  queue.wait();
  EXPECT_EQ(value, 1);
}

TEST_F(EmulatorDeathTest, AnOutOfBoundsWriteIsFatal) {
  EXPECT_EQ(run(write_at, threads - 1).back(), 1);
  EXPECT_DEATH(run(write_at, threads), "AddressSanitizer");
  EXPECT_DEATH(run(write_at, -1), "AddressSanitizer");
  EXPECT_DEATH(run(write_shared_at, threads), "AddressSanitizer");
}

TEST_F(EmulatorDeathTest, ADivergentBarrierIsFatal) {
  EXPECT_DEATH(run(skip_barrier), "same barrier");
}

TEST_F(EmulatorDeathTest, HostAndDeviceMemoryAreApart) {
  const std::vector<double> host(threads);
  EXPECT_DEATH(run(copy_from, host.data()), "host pointer");
  EXPECT_DEATH(*static_cast<volatile double*>(output.get()) = 1, "SEGV");
  EXPECT_THROW(queue.copy(output.get(), host.data(), threads, cudaMemcpyDeviceToDevice),
               std::runtime_error);
  EXPECT_THROW(queue.copy(output.get() + 1, host.data(), threads, cudaMemcpyHostToDevice),
               std::runtime_error);
}

TEST_F(Emulator, LaunchLimitsAreEnforced) {
  EXPECT_THROW(queue.launch(write_at, 1, 1025, 0, output.get(), 0), std::runtime_error);
  EXPECT_THROW(queue.launch(write_at, 0, 32, 0, output.get(), 0), std::runtime_error);
  EXPECT_THROW(queue.launch(write_at, std::int64_t{1} << 31, 32, 0, output.get(), 0),
               std::runtime_error);
  EXPECT_THROW(queue.launch(write_at, 1, 32, 48 * 1024 + 1, output.get(), 0), std::runtime_error);
}

TEST_F(Emulator, AGraphCannotAllocateOrWait) {
  EXPECT_THROW(static_cast<void>(queue.record([] { const DeviceArray<double> array(1); })),
               std::runtime_error);
  EXPECT_THROW(static_cast<void>(queue.record([&] { queue.wait(); })), std::runtime_error);
}

TEST_F(EmulatorDeathTest, AWrongLeadingDimensionFails) {
  cublasHandle_t handle = nullptr;
  ASSERT_EQ(cublasCreate(&handle), CUBLAS_STATUS_SUCCESS);
  ASSERT_EQ(cublasSetStream(handle, queue.stream()), CUBLAS_STATUS_SUCCESS);
  const DeviceArray<double> a(threads);
  const double one = 1;
  const auto multiply = [&](int leading) {
    return cublasDgemm(handle, CUBLAS_OP_N, CUBLAS_OP_N, 8, 8, 8, &one, a.get(), leading, a.get(),
                       8, &one, output.get(), 8);
  };
  EXPECT_EQ(multiply(8), CUBLAS_STATUS_SUCCESS);
  EXPECT_EQ(multiply(7), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_DEATH(multiply(9), "one device allocation");
  EXPECT_EQ(cublasDestroy(handle), CUBLAS_STATUS_SUCCESS);
}

}  // namespace
}  // namespace ddnls::gpu
