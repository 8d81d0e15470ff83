#pragma once

// The value of any option or parameter, in the few kinds that files, MPI and Python deal with.

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "ddnls/options.hpp"

namespace ddnls {

using Sides = std::vector<std::int64_t>;
using Reals = std::vector<double>;

/// An enumeration is its name, and a path its string.
using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string, Scheme, Sides,
                           HoppingGraph, Reals>;

struct NamedValue {
  std::string name;
  Value value;

  /// With digits that round-trip. Of a scheme or a lattice, its name.
  [[nodiscard]] std::string text() const;
};

// The names of each enumeration's values, in their order.
constexpr std::array<std::string_view, 2> names_of(Boundary /*any*/) {
  return {"fixed", "periodic"};
}
constexpr std::array<std::string_view, 2> names_of(Hopping /*any*/) { return {"banded", "dense"}; }
constexpr std::array<std::string_view, 4> names_of(Backend /*any*/) {
  return {"auto", "cpu", "cuda", "reference"};
}
constexpr std::array<std::string_view, 3> names_of(Kernel /*any*/) {
  return {"auto", "fused", "elementwise"};
}

constexpr std::array<std::string_view, 3> names_of(Precision /*any*/) {
  return {"double", "single", "auto"};
}

template <class Enum>
std::string_view name_of(Enum value) {
  return names_of(value).at(static_cast<std::size_t>(value));
}

// From a user's text. Each throws InputError, saying what it expects.
Value parse_flag(std::string_view text);
Value parse_signed(std::string_view text);
Value parse_unsigned(std::string_view text);
Value parse_number(std::string_view text);
Value parse_seconds(std::string_view text);
Value parse_file_name(std::string_view text);
Value parse_scheme_name(std::string_view text);
Value parse_sides(std::string_view text);
Value parse_numbers(std::string_view text);
/// The name of a built-in cell, or else of a file.
Value parse_lattice(std::string_view text);
std::size_t parse_choice(std::string_view text, std::span<const std::string_view> names);

}  // namespace ddnls
