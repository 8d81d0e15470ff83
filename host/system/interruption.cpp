#include "system/interruption.hpp"

#include <algorithm>
#include <utility>

namespace ddnls {
namespace {

constexpr double seconds_between_questions = 0.05;
thread_local Interruption* innermost = nullptr;

}  // namespace

Interruption::Interruption(std::function<bool()> is_wanted, double seconds, double patience)
    : is_wanted_(std::move(is_wanted)), seconds_(std::max(seconds, patience)), patience_(patience) {
  innermost = this;
}

Interruption::~Interruption() { innermost = outer_; }

Interruption* Interruption::current() { return innermost; }

double Interruption::seconds_left() {
  return innermost != nullptr ? innermost->seconds_ - innermost->clock_.seconds() : HUGE_VAL;
}

Interruption::Shared::Shared(Interruption* interruption)
    : own_(std::exchange(innermost, interruption)) {}

Interruption::Shared::~Shared() { innermost = own_; }

bool Interruption::has_come() {
  const double now = clock_.seconds();
  if (is_wanted_ && std::this_thread::get_id() == thread_ && now >= patience_ &&
      now >= asked_at_ + seconds_between_questions) {
    asked_at_ = now;
    // The caller's code may start work of its own.
    const Shared apart(nullptr);
    if (is_wanted_()) wanted_ = true;
  }
  return wanted_ || now >= seconds_;
}

void check_interruption() {
  for (Interruption* each = innermost; each != nullptr; each = each->outer_) {
    if (each->has_come()) throw Interrupted();
  }
}

}  // namespace ddnls
