#pragma once

// How a row of the option table is written. The member's type settles the rest.

#include <fmt/format.h>

#include "ddnls/error.hpp"
#include "options/option_table.hpp"

namespace ddnls {

template <class T>
struct Plain {
  using Type = T;
};
template <class T>
struct Plain<std::optional<T>> {
  using Type = T;
};

/// An empty one is unset.
template <class T>
inline constexpr bool is_list = std::is_same_v<T, Sides> || std::is_same_v<T, Reals>;

template <class T>
Value to_value(const T& held) {
  if constexpr (std::is_enum_v<T>) {
    return std::string(name_of(held));
  } else if constexpr (std::is_same_v<T, std::filesystem::path>) {
    return held.string();
  } else {
    return held;
  }
}

template <class T>
T from_value(const Value& value) {
  if constexpr (std::is_enum_v<T>) {
    return static_cast<T>(parse_choice(std::get<std::string>(value), names_of(T{})));
  } else if constexpr (std::is_same_v<T, std::filesystem::path>) {
    return std::get<std::string>(value);
  } else {
    return std::get<T>(value);
  }
}

template <class T>
Value parse_as(std::string_view text) {
  if constexpr (std::is_enum_v<T>) return to_value(from_value<T>(std::string(text)));
  if constexpr (std::is_same_v<T, bool>) return parse_flag(text);
  if constexpr (std::is_same_v<T, std::int64_t>) return parse_signed(text);
  if constexpr (std::is_same_v<T, std::uint64_t>) return parse_unsigned(text);
  if constexpr (std::is_same_v<T, double>) return parse_number(text);
  if constexpr (std::is_same_v<T, std::filesystem::path>) return parse_file_name(text);
  if constexpr (std::is_same_v<T, Scheme>) return parse_scheme_name(text);
  if constexpr (std::is_same_v<T, Sides>) return parse_sides(text);
  if constexpr (std::is_same_v<T, Reals>) return parse_numbers(text);
  if constexpr (std::is_same_v<T, HoppingGraph>) return parse_lattice(text);
}

template <class Owner, class Held, class Base>
Member<Owner> member_of(Held Base::*member) {
  using T = typename Plain<Held>::Type;
  Member<Owner> access{
      [member](const Owner& owner) -> std::optional<Value> {
        const std::optional<T> held = owner.*member;
        if constexpr (is_list<T>) {
          if (held->empty()) return std::nullopt;
        }
        if constexpr (std::is_same_v<T, HoppingGraph>) {
          if (!*held) return std::nullopt;
        }
        return held ? std::optional(to_value(*held)) : std::nullopt;
      },
      [member](Owner& owner, const Value& value) { owner.*member = from_value<T>(value); }};
  if constexpr (!std::is_same_v<Held, T> || is_list<T> || std::is_same_v<T, HoppingGraph>)
    access.unset = [member](Owner& owner) { owner.*member = Held(); };
  return access;
}

template <class T>
struct Row : OptionEntry {
  Row& within(T low, T high) {
    check = [name = name, low, high](const Value& value) {
      const T given = std::get<T>(value);
      if (given >= low && given <= high) return;
      throw InputError(
          fmt::format("--{} is {}, but must be from {} to {}", name, given, low, high));
    };
    return *this;
  }

  /// For a list.
  Row& up_to(std::size_t most, double low, double high) {
    check = [name = name, most, low, high](const Value& value) {
      const auto& given = std::get<Reals>(value);
      if (given.size() > most)
        throw InputError(
            fmt::format("--{} has {} numbers, but takes at most {}", name, given.size(), most));
      for (const double one : given) {
        if (!(one >= low && one <= high))
          throw InputError(
              fmt::format("--{} has {}, but must be from {} to {}", name, one, low, high));
      }
    };
    return *this;
  }

  Row& checked_by(void (*checker)(const Value&)) {
    check = checker;
    return *this;
  }

  Row& parsed_by(Value (*parser)(std::string_view)) {
    parse = parser;
    return *this;
  }

  template <class Held>
  Row& stored_as(Held Parameters::*member, std::int64_t first_version = 1) {
    parameter = member_of<Parameters>(member);
    since = first_version;
    return *this;
  }

  Row& flagged(unsigned more) {
    flags |= more;
    return *this;
  }

  Row& excluding(std::string_view other) {
    rival = other;
    return *this;
  }

  Row& describing(std::vector<double> State::*array) {
    described = array;
    return *this;
  }

  Row& by_default(T value) {
    fallback = to_value(value);
    return *this;
  }
};

template <class Held, class Base>
auto option(std::string_view name, Held Base::*member, std::string_view placeholder,
            std::string_view help) {
  using T = typename Plain<Held>::Type;
  Row<T> row{
      {name, placeholder, {}, help, member_of<Options>(member), std::is_same_v<Base, Execution>}};
  row.parse = parse_as<T>;
  if constexpr (std::is_same_v<T, Scheme>) {
    row.kind = Options().scheme;
  } else {
    row.kind = to_value(T{});
  }
  return row;
}

}  // namespace ddnls
