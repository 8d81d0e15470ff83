#pragma once

#include <string>
#include <string_view>

#include "ddnls/scheme.hpp"

namespace ddnls::text {

/// From a scheme file's bytes. docs/files.md says what it accepts.
Scheme parse_scheme(std::string_view bytes, std::string name);

}  // namespace ddnls::text
