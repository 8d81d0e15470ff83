#pragma once

#include <span>
#include <vector>

#include "samples/record.hpp"

namespace ddnls {

/// Looks at each sample in turn for signs that a run can no longer be trusted, and adds its
/// warnings to the record.
class Watchdog {
 public:
  /// `ends` has each realization's shares at that sample.
  void inspect(Record& record, std::int64_t sample, std::span<const EndShares> ends);
  /// The record's latest sample, which came from this measurement.
  void inspect(Record& record, const Measurement& measurement);
  /// Takes note of a sample whose warnings have been given.
  void recall(const Record& record, std::int64_t sample);

 private:
  /// The scaled energy errors at one |time|.
  struct Errors {
    double time;
    std::vector<double> of;  ///< [realization]
  };
  /// How one realization's error has come to its present size.
  struct Trend {
    enum Verdict { unknown, bounded, drifting } verdict = unknown;
    double early_time = 0;
    double early_error = 0;  ///< the largest up to early_time
  };

  [[nodiscard]] Trend trend(std::size_t r, double time, double error) const;
  void inspect_error(Record& record, std::int64_t sample) const;

  std::vector<Errors> history_;  ///< about ten a decade, however dense the samples
  std::vector<std::int64_t> non_finite_;
};

}  // namespace ddnls
