#pragma once

// What the commands print, as text with a final newline.

#include <string>

#include "gears/phases.hpp"
#include "run/stored_run.hpp"

namespace ddnls::cli {

/// The lattice, its initial state, the scheme and the engine.
std::string describe_setting(const Record& record, const Range& epsilon);

/// For a new run whose file may not merge with others, since its step depends on its state.
std::string advise_on_shards(const Options& options, const Parameters& parameters);

/// The step, the errors and the latest observables.
std::string describe_outcome(const Record& record, const Extremes& extremes,
                             std::span<const GearHistory> histories,
                             const std::optional<gears::Detuning>& detuning);

std::string describe_file(Checkpoint& checkpoint);
std::string list_schemes();
std::string list_devices();

/// A file name that a POSIX shell reads back as it is.
std::string shell_word(const std::filesystem::path& file);

}  // namespace ddnls::cli
