#pragma once

#include <map>
#include <string>

namespace ddnls {

/// Which ddnls it was: see Result::provenance.
using Provenance = std::map<std::string, std::string>;

/// This one's.
Provenance own_provenance();

/// As in "ddnls 1.2.0 (commit 0123456789ab, GCC 12.2.0)".
std::string describe(const Provenance& provenance);

}  // namespace ddnls
