#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace ddnls::text {

/// A number as C or Fortran writes it (1.5e-3, 1.5D-03, 3.14-114), whatever the locale. It may be
/// NaN or infinite.
std::optional<double> parse_real(std::string_view text);

/// The same, where a comma may stand for the decimal point.
std::optional<double> parse_cell(std::string_view text);

/// A whole number that is not negative, also as 1e6 or 2.5e3.
std::optional<std::uint64_t> parse_count(std::string_view text);

/// Seconds, from 90, 90s, 15m, 12h, 2d, HH:MM:SS or D-HH:MM:SS.
std::optional<double> parse_duration(std::string_view text);

}  // namespace ddnls::text
