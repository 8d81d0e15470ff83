#pragma once

#include <omp.h>

#include <atomic>
#include <cstdint>
#include <exception>
#include <limits>
#include <type_traits>

#include "system/interruption.hpp"

namespace ddnls {

/// Carries an exception out of an OpenMP region, where it would end the process. A thread that has
/// failed goes on, and so still comes to the region's barriers. The work can be interrupted as that
/// of the thread that made this object.
class FirstFailure {
 public:
  /// Calls work(), unless work of the same or an earlier place has failed.
  template <class Work>
  void attempt(std::int64_t place, const Work& work) noexcept {
    try {
      const Interruption::Shared shared(interruption_);
      if (place < place_) work();
    } catch (...) {
#pragma omp critical
      if (place < place_) {
        place_ = place;
        exception_ = std::current_exception();
      }
    }
  }

  /// After the region: throws the exception of the earliest place, if there was any.
  void rethrow() const {
    if (exception_) std::rethrow_exception(exception_);
  }

 private:
  std::atomic<std::int64_t> place_ = std::numeric_limits<std::int64_t>::max();
  std::exception_ptr exception_;
  Interruption* interruption_ = Interruption::current();
};

/// Calls work(i) or work(i, thread) for i = 0 ... count - 1, on up to that many threads. It passes
/// on the exception that a plain loop would, and starts no later work once there is one.
template <class Work>
void in_parallel(std::int64_t count, int threads, const Work& work) {
  const auto call = [&](std::int64_t i, [[maybe_unused]] int thread) {
    if constexpr (std::is_invocable_v<Work, std::int64_t, int>) {
      work(i, thread);
    } else {
      work(i);
    }
  };
  // No region for one thread, or OpenMP would start new threads for each region within the work.
  if (threads == 1 || count <= 1) {
    for (std::int64_t i = 0; i < count; ++i) call(i, 0);
    return;
  }
  FirstFailure failure;
  std::atomic<std::int64_t> done = 0;
#pragma omp parallel num_threads(threads)
  {
#pragma omp for schedule(dynamic) nowait
    for (std::int64_t i = 0; i < count; ++i) {
      failure.attempt(i, [&] { call(i, omp_get_thread_num()); });
      ++done;
    }
    // Only the caller's thread can learn of a signal, so it keeps watch while the others work.
    for (const Stopwatch idle;
         Interruption::current() != nullptr && omp_get_thread_num() == 0 && done < count;) {
      failure.attempt(count, check_interruption);
      idle.seconds() < 0.05 ? std::this_thread::yield()
                            : std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  failure.rethrow();
}

}  // namespace ddnls
