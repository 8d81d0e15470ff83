#pragma once

#include <optional>
#include <string>

#include "ddnls/run.hpp"
#include "system/stopwatch.hpp"

namespace ddnls::cli {

/// "42 s", "3 min 20 s", "5 h 2 min", "3 d 4 h"
std::string format_duration(double seconds);

/// On standard error: a bar on a terminal, and otherwise plain lines that grow rarer.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(bool quiet);

  void update(const Progress& progress);
  /// A line of its own, whether or not the display is quiet.
  void message(const std::string& line);
  void clear();

  /// Known once the run has gone on for a second.
  [[nodiscard]] std::optional<double> seconds_left() const { return seconds_left_; }

 private:
  bool quiet_;
  bool terminal_;
  bool bar_shown_ = false;
  std::optional<Progress> first_;
  Stopwatch watch_;
  double next_display_ = 0;
  std::optional<double> seconds_left_;
};

}  // namespace ddnls::cli
