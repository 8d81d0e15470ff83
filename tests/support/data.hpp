#pragma once

#include <cstdlib>
#include <filesystem>

namespace ddnls::test {

/// The folder that holds tests/data and examples: the source, or the copy that a pack names.
inline const std::filesystem::path source_directory =
    std::getenv("DDNLS_DATA") != nullptr ? std::getenv("DDNLS_DATA") : DDNLS_SOURCE_DIRECTORY;

}  // namespace ddnls::test
