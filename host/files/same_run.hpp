#pragma once

// Whether two records are of one run.

#include "samples/record.hpp"

namespace ddnls {

/// How two runs differ, but for their realizations and for how far they go.
std::vector<std::string> differences_of(const Parameters& a, const Parameters& b);

/// Whether each realization of `part` started as the one with its number in `whole`,
/// which must have them all.
bool starts_alike(const Record& part, const Record& whole);

}  // namespace ddnls
