#include "cli/signals.hpp"

#include <atomic>
#include <csignal>

namespace ddnls::cli {
namespace {
std::atomic<int> received{0};
static_assert(std::atomic<int>::is_always_lock_free);
}  // namespace

void note_stop_signal(int signal) {
  int none = 0;
  received.compare_exchange_strong(none, signal);
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_stop_signal;
  // Without SA_RESTART, so that a write to a full pipe returns.
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1, SIGHUP, SIGPIPE}) {
    struct sigaction before {};
    sigaction(signal, nullptr, &before);
    const bool under_nohup = signal == SIGHUP && before.sa_handler == SIG_IGN;
    if (!under_nohup) sigaction(signal, &action, nullptr);
  }
}

int stop_signal() { return received.load(); }

}  // namespace ddnls::cli
