#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "ddnls/options.hpp"
#include "ddnls/result.hpp"

namespace ddnls {

/// How far a run has come.
struct Progress {
  std::int64_t step = 0;
  std::int64_t steps = 0;  ///< the planned total
  double time = 0;
};

/// How a caller watches a run. Both are optional, and are called on the caller's thread.
struct Monitor {
  /// Called at the start and a few times a second. Return false to save and stop.
  std::function<bool(const Progress&)> progress;
  /// Called with the text of each warning.
  std::function<void(const std::string&)> warning;
};

/// Integrates, as `ddnls run` does. Throws InputError for bad options, and changes no file then.
/// Throws std::runtime_error if it is stopped while it still prepares its first step.
Result run(const Options& options, const Monitor& monitor = {});

/// Finishes or extends the run in a result file, in place.
Result resume(const std::filesystem::path& file, const Execution& execution = {},
              const Monitor& monitor = {});

/// Reads a result file. Its run may still be going.
Result load(const std::filesystem::path& file);

/// Joins result files that differ only in their realizations. The joined file keeps their warnings.
/// Even with `force`, it does not replace a run that the inputs do not hold.
void merge(const std::filesystem::path& output, const std::vector<std::filesystem::path>& inputs,
           bool force = false);

}  // namespace ddnls
