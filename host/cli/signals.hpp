#pragma once

namespace ddnls::cli {

/// From here on, SIGINT, SIGTERM, SIGUSR1, SIGHUP and SIGPIPE only ask the run to save and stop.
void catch_stop_signals();

/// The first such signal, or 0.
int stop_signal();

/// For a signal that another rank received.
void note_stop_signal(int signal);

}  // namespace ddnls::cli
