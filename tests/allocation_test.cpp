// Memory that runs out among OpenMP's threads is an exception for the caller, not an abort.

#include <gtest/gtest.h>
#include <omp.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "ddnls/ddnls.hpp"

namespace {

/// The allocations within OpenMP regions that succeed before one fails. None fails if negative.
std::atomic<std::int64_t> allowed = -1;

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t bytes) {
  if (omp_get_level() > 0 && allowed-- == 0) throw std::bad_alloc();
  if (void* const memory = std::malloc(bytes + 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept {
  std::free(memory);
}

namespace ddnls::test {
namespace {

/// Lets the allocations in the regions of a short run fail in turn: the first ones all, then some.
void expect_failures_to_reach_the_caller(std::vector<std::int64_t> shape, std::int64_t realizations,
                                         Backend backend = Backend::cpu) {
  Options options;
  options.shape = std::move(shape);
  options.realizations = realizations;
  options.backend = backend;
  options.threads = 2;
  options.deviations = 2;
  options.tau = 0.1;
  options.steps = 1;
  // How many there are depends on which thread gets which work.
  for (std::int64_t before = 0;; before += 1 + before / 16) {
    allowed = before;
    try {
      run(options);
    } catch (const std::bad_alloc&) {
      continue;
    }
    EXPECT_GT(before, 0);
    EXPECT_GE(allowed, 0) << "a failure was swallowed";
    break;
  }
  allowed = -1;
}

TEST(FailedAllocations, InShortChains) { expect_failures_to_reach_the_caller({300}, 4); }

TEST(FailedAllocations, InTheTilesOfLongChains) {
  expect_failures_to_reach_the_caller({20'000}, 1);
  expect_failures_to_reach_the_caller({20'000}, 2);
}

TEST(FailedAllocations, InBoxes) {
  expect_failures_to_reach_the_caller({100, 100}, 1);
  expect_failures_to_reach_the_caller({30, 30}, 4);
}

TEST(FailedAllocations, InTheReferenceEngine) {
  expect_failures_to_reach_the_caller({30}, 2, Backend::reference);
}

}  // namespace
}  // namespace ddnls::test
