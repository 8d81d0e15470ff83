#pragma once

#include <array>
#include <string>
#include <string_view>

namespace ddnls {

/// A reason not to trust a run's numbers. It stays with the run, in its result file.
struct Warning {
  // Up to `identical`, they come from how the run is set up, or from its state.
  enum Kind {
    table,
    engine,
    model,
    phases,
    step,
    units,
    baths,
    noise,
    identical,
    error,
    drift,
    ends,
    non_finite,
    spectrum,
    rounding,
    decay
  };
  /// As result files name the kinds.
  static constexpr std::array<std::string_view, 16> kind_names{
      "table",     "engine", "model", "phases", "step",       "units",    "baths",    "noise",
      "identical", "error",  "drift", "ends",   "non-finite", "spectrum", "rounding", "decay"};

  Kind kind;
  std::string text;  ///< one line

  /// Whether a run has at most one of this kind, however many realizations give cause for it.
  [[nodiscard]] bool once() const { return kind != table && kind != engine && kind != non_finite; }
  /// Whether the samples alone give cause for it.
  [[nodiscard]] bool from_samples() const { return kind > identical; }
};

}  // namespace ddnls
