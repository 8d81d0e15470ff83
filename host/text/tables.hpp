#pragma once

// State tables and scheme files, from their bytes. docs/files.md says what they accept.

#include <string>
#include <string_view>

#include "ddnls/scheme.hpp"
#include "ddnls/state.hpp"

namespace ddnls::text {

State parse_state(std::string_view bytes);

/// The first realization as CSV, with digits that round-trip.
std::string format_state(const State& state);

Scheme parse_scheme(std::string_view bytes, std::string name);

}  // namespace ddnls::text
