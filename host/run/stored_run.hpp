#pragma once

#include <string>
#include <vector>

#include "ddnls/options.hpp"
#include "files/safe_file.hpp"

namespace ddnls {

/// What sets the run in a result file apart from the one that these options would start, but for
/// how far it goes.
std::vector<std::string> differences_from(const Options& options, const NamedFile& file);

}  // namespace ddnls
