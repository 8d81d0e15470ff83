#pragma once

#include "files/result_file.hpp"

namespace ddnls {

/// Reads a file, and derives what its version lacks from what it holds.
Checkpoint read_result_file(const NamedFile& file);

/// merge(), which returns the warnings of the joined run, and those about the files.
std::vector<std::string> merge_files(const std::filesystem::path& output,
                                     const std::vector<std::filesystem::path>& inputs, bool force);

/// What sets the run in a result file apart from the one that these options would start, but for
/// how far it goes.
std::vector<std::string> differences_from(const Options& options, const NamedFile& file);

}  // namespace ddnls
