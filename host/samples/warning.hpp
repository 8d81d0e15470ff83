#pragma once

#include <array>
#include <string>
#include <string_view>

namespace ddnls {

/// A reason not to trust a run's numbers. It stays with the run, in its result file.
struct Warning {
  enum Kind { table, engine, identical, error, drift, ends, non_finite, spectrum, rounding };
  /// As result files name the kinds.
  static constexpr std::array<std::string_view, 9> kind_names{"table",      "engine",   "identical",
                                                              "error",      "drift",    "ends",
                                                              "non-finite", "spectrum", "rounding"};

  Kind kind;
  std::string text;  ///< one line

  /// Whether a run has at most one of this kind, however many realizations give cause for it.
  [[nodiscard]] bool once() const { return kind != table && kind != engine && kind != non_finite; }
  /// Whether the samples give cause for it, and not the way in which the run was set up.
  [[nodiscard]] bool from_samples() const {
    return kind != table && kind != engine && kind != identical;
  }
};

}  // namespace ddnls
