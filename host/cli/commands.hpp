#pragma once

#include <filesystem>

#include "files/safe_file.hpp"
#include "options/parsing.hpp"
#include "setup/engine_choice.hpp"

namespace ddnls::cli {

namespace status {
inline constexpr int done = 0;
inline constexpr int failure = 1;
inline constexpr int bad_input = 2;
inline constexpr int non_finite = 3;
inline constexpr int stopped = 128;  ///< plus the signal
}  // namespace status

/// `ddnls run`, or `ddnls resume` if there is a file. Returns the exit status.
int integrate(const OptionValues& arguments, const std::optional<std::filesystem::path>& resumed,
              const EngineFactory& make_engine);

/// `ddnls info`. Throws InputError, after its report, if snapshots are missing or damaged.
void check_file(const NamedFile& file);

void export_samples(const NamedFile& file, const NamedFile& csv, bool force);

}  // namespace ddnls::cli
