#pragma once

#include <string>
#include <vector>

#include "samples/record.hpp"

namespace ddnls {

/// Looks at each new sample for signs that the run can no longer be trusted.
class Watchdog {
 public:
  /// The warnings that the record's latest sample gives. Each kind comes once, but for realizations
  /// that turn non-finite.
  std::vector<std::string> inspect(const Record& record);

 private:
  bool warned_of_error_ = false;
  bool warned_of_edge_ = false;
  std::vector<std::int64_t> non_finite_;
};

}  // namespace ddnls
