#include "options/value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include "ddnls/error.hpp"
#include "model/graph.hpp"
#include "text/decode.hpp"
#include "text/numbers.hpp"

namespace ddnls {
namespace {

template <class T>
T expect(const std::optional<T>& value, std::string_view text, std::string_view expected) {
  if (!value) throw InputError(fmt::format("{} is not {}", text::excerpt(text), expected));
  return *value;
}

}  // namespace

std::string NamedValue::text() const {
  return std::visit(
      []<class T>(const T& held) {
        if constexpr (std::is_same_v<T, Scheme> || std::is_same_v<T, HoppingGraph>) {
          return held.name();
        } else if constexpr (std::is_same_v<T, Sides>) {
          return fmt::format("{}", fmt::join(held, "x"));
        } else if constexpr (std::is_same_v<T, Reals>) {
          return fmt::format("{}", fmt::join(held, ","));
        } else {
          return fmt::format("{}", held);
        }
      },
      value);
}

Value parse_flag(std::string_view text) {
  const std::string word = text::lower_case(text::trim(text));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  throw InputError(fmt::format("{} is neither true nor false", text::excerpt(text)));
}

Value parse_unsigned(std::string_view text) {
  return expect(text::parse_count(text), text, "a whole number from 0 up");
}

Value parse_signed(std::string_view text) {
  const auto value = std::get<std::uint64_t>(parse_unsigned(text));
  if (value > std::numeric_limits<std::int64_t>::max())
    throw InputError(fmt::format("{} is too large", text::excerpt(text)));
  return static_cast<std::int64_t>(value);
}

Value parse_number(std::string_view text) {
  return expect(text::parse_real(text), text, "a number");
}

Value parse_seconds(std::string_view text) {
  return expect(text::parse_duration(text), text, "a duration such as 90, 15m, 12h or 47:30:00");
}

Value parse_file_name(std::string_view text) {
  if (text.empty() || text.find('\0') != std::string_view::npos)
    throw InputError(fmt::format("{} is not a file name", text::excerpt(text)));
  return std::string(text);
}

Value parse_scheme_name(std::string_view text) { return Scheme(text::printable(text::trim(text))); }

Value parse_sides(std::string_view text) {
  std::string list = text::lower_case(text::trim(text));
  for (const std::string_view times : {"×", "*", ","}) list = text::replaced(list, times, "x");
  Sides sides;
  for (std::size_t start = 0; start <= list.size();) {
    const std::size_t end = std::min(list.find('x', start), list.size());
    const auto side = text::parse_count(std::string_view(list).substr(start, end - start));
    const auto length = expect(side, text, "a shape such as 200x100");
    sides.push_back(static_cast<std::int64_t>(std::min<std::uint64_t>(length, INT64_MAX)));
    start = end + 1;
  }
  return sides;
}

Value parse_numbers(std::string_view text) {
  Reals numbers;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    numbers.push_back(expect(text::parse_real(text.substr(start, end - start)), text,
                             "a number, or several with commas between them"));
    start = end + 1;
  }
  return numbers;
}

Value parse_lattice(std::string_view text) {
  const std::string name = text::lower_case(text::trim(text));
  const std::filesystem::path file = std::get<std::string>(parse_file_name(text));
  if (std::ranges::count(built_in_cells(), name) > 0) return HoppingGraph(name);
  if (std::error_code error; !std::filesystem::exists(file, error)) {
    throw InputError(
        name.starts_with("cell ") || name.starts_with("matrix ")
            ? fmt::format("{} only names the lattice of an earlier run; give its --{} file again",
                          text::excerpt(text), name[0] == 'c' ? "lattice" : "matrix")
            : fmt::format("{} is no file, and not one of {}", text::excerpt(text),
                          fmt::join(built_in_cells(), ", ")));
  }
  const UnitCell cell = read_cell(file);
  try {
    return HoppingGraph(cell);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", text::printable(text), error.what()));
  }
}

std::size_t parse_choice(std::string_view text, std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, text::lower_case(text::trim(text)));
  if (found == names.end())
    throw InputError(
        fmt::format("{} is not one of {}", text::excerpt(text), fmt::join(names, ", ")));
  return found - names.begin();
}

}  // namespace ddnls
