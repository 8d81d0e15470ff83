#pragma once

#include <vector>

#include "samples/record.hpp"

namespace ddnls {

/// Follows, from the samples alone, how large an error --precision single should have made.
class RoundingGauge {
 public:
  /// Takes each sample in turn. At step 0 it warns if rounding will pass `limit` before the end.
  void include(Record& record, std::int64_t sample, double limit);

  /// Whether rounding can account for that scaled energy error, or norm error, of realization r.
  [[nodiscard]] bool explains(std::size_t r, double error) const;

 private:
  double per_time_ = 0;  ///< rounding_of_step, for a unit of time
  double time_ = 0;
  // [realization] The mean square of the error, and its growth with time at the last sample.
  std::vector<double> squares_;
  std::vector<double> rates_;
};

}  // namespace ddnls
