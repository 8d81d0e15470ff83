#include "text/numbers.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "text/decode.hpp"

namespace ddnls::text {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Fortran writes D for the exponent of a double, and drops the letter before three digits.
void restore_exponent_letter(std::string& number) {
  std::ranges::replace(number, 'd', 'e');
  const std::size_t sign = number.find_last_of("+-");
  if (sign != std::string::npos && sign > 0 && sign + 4 == number.size() &&
      is_digit(number[sign - 1]) && number.find('.') < sign) {
    number.insert(sign, "e");
  }
}

}  // namespace

std::optional<double> parse_real(std::string_view text) {
  double value = 0;
  const auto plain = std::from_chars(text.data(), text.data() + text.size(), value);
  if (plain.ec == std::errc() && plain.ptr == text.data() + text.size()) return value;

  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::string number = lower_case(text);
  restore_exponent_letter(number);

  const char* const end = number.data() + number.size();
  const auto [stop, status] = std::from_chars(number.data(), end, value);
  if (stop != end || status == std::errc::invalid_argument) return std::nullopt;
  if (status == std::errc::result_out_of_range) {
    const bool tiny = number.find("e-") != std::string::npos;
    return (number[0] == '-' ? -1 : 1) * (tiny ? 0 : HUGE_VAL);
  }
  return value;
}

std::optional<double> parse_cell(std::string_view text) {
  const std::size_t comma = text.find(',');
  if (comma == std::string_view::npos) return parse_real(text);
  if (comma + 1 == text.size() || !is_digit(text[comma + 1])) return std::nullopt;
  std::string pointed(text);
  pointed[comma] = '.';
  return parse_real(pointed);
}

std::optional<std::uint64_t> parse_count(std::string_view text) {
  text = trim(text);
  std::uint64_t exact = 0;
  const auto [stop, status] = std::from_chars(text.data(), text.data() + text.size(), exact);
  if (status == std::errc() && stop == text.data() + text.size()) return exact;
  const std::optional<double> value = parse_real(text);
  if (!value || !(*value >= 0 && *value < 0x1p64) || *value != std::floor(*value))
    return std::nullopt;
  return static_cast<std::uint64_t>(*value);
}

std::optional<double> parse_duration(std::string_view text) {
  text = trim(text);
  if (std::ranges::count(text, ':') == 2) {
    double seconds = 0;
    for (const auto& [separator, unit] :
         {std::pair{'-', 86400.0}, {':', 3600.0}, {':', 60.0}, {'\0', 1.0}}) {
      const std::size_t end = std::min(text.find(separator), text.size());
      if (separator == '-' && end == text.size()) continue;
      const std::optional<std::uint64_t> count = parse_count(text.substr(0, end));
      if (!count) return std::nullopt;
      seconds += unit * static_cast<double>(*count);
      text.remove_prefix(std::min(end + 1, text.size()));
    }
    return seconds;
  }
  for (const auto& [suffix, unit] :
       {std::pair{'s', 1.0}, {'m', 60.0}, {'h', 3600.0}, {'d', 86400.0}}) {
    if (!text.ends_with(suffix)) continue;
    const std::optional<double> count = parse_real(text.substr(0, text.size() - 1));
    return count ? std::optional(*count * unit) : std::nullopt;
  }
  return parse_real(text);
}

}  // namespace ddnls::text
