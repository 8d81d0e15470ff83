#pragma once

// A run looks at its clock and its signals between steps. But a rehearsal, a pilot, an
// orthogonalization or a single step of `--scheme auto` can take minutes, so they can be given up
// half-way.

#include <atomic>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <thread>

#include "system/stopwatch.hpp"

namespace ddnls {

class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("the work was interrupted") {}
  using runtime_error::runtime_error;
};

/// While it lives, check_interruption() throws on this thread, and on those that share its work,
/// once `seconds` have passed or is_wanted() has said so. Only this thread calls that, and rarely.
/// Work that ends within `patience` seconds is left alone.
class Interruption {
 public:
  /// Longer than a run's usual calls to its engine.
  static constexpr double usual_patience = 0.5;

  explicit Interruption(std::function<bool()> is_wanted, double seconds = HUGE_VAL,
                        double patience = 0);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  /// The innermost that holds for this thread, or null.
  static Interruption* current();
  /// Of the current one, for another process that shares the work.
  static double seconds_left();

  /// Makes another thread's interruption hold for this one, while it lives.
  class Shared {
   public:
    explicit Shared(Interruption* interruption);
    Shared(const Shared&) = delete;
    Shared& operator=(const Shared&) = delete;
    ~Shared();

   private:
    Interruption* own_;
  };

 private:
  friend void check_interruption();
  bool has_come();

  std::function<bool()> is_wanted_;
  double seconds_;
  double patience_;
  Interruption* outer_ = current();
  std::thread::id thread_ = std::this_thread::get_id();
  Stopwatch clock_;
  double asked_at_ = 0;
  std::atomic<bool> wanted_ = false;
};

/// May throw Interrupted. An engine that it has passed through is of no further use.
void check_interruption();

}  // namespace ddnls
