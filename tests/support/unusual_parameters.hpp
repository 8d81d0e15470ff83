#pragma once

#include <gtest/gtest.h>

#include "options/option_table.hpp"

namespace ddnls::test {

/// Another value of the same kind, which every range of the table allows.
inline Value other_than(const OptionEntry& entry, const Value& usual, int number) {
  if (std::holds_alternative<bool>(usual)) return !std::get<bool>(usual);
  if (std::holds_alternative<std::int64_t>(usual)) return std::int64_t{60 - number};
  if (std::holds_alternative<std::uint64_t>(usual)) return UINT64_MAX - number;
  if (std::holds_alternative<double>(usual)) return 1.0 / (17 + number);
  if (std::holds_alternative<Sides>(usual)) return number < 50 ? Sides{1, 59} : Sides{59, 1};
  if (std::holds_alternative<Reals>(usual)) return Reals{1.0 / (17 + number), 2};
  if (std::holds_alternative<Scheme>(usual))
    return Scheme("mine, é", {{Part::A, 1.0 / 3}, {Part::H, 1}, {Part::A, 2.0 / 3}}, 1);
  if (std::holds_alternative<HoppingGraph>(usual))
    return HoppingGraph(
        UnitCell{{{1, 0}, {0.2, 1}}, {{0.1, 0}}, {{0, 0, {0, 1}, {-1, 0.5}}}, {0.25 * number}});
  // An enumeration lists its names when it is given a wrong one. A path takes any.
  try {
    return entry.parse("other");
  } catch (const std::invalid_argument& error) {
    const std::string_view message = error.what();
    return std::string(message.substr(message.rfind(' ') + 1));
  }
}

/// Every option of the table, whatever it has come to hold, is set and differs from its default.
inline Options unusual_options() {
  const Options usual;
  Options options;
  int number = 0;
  for (const OptionEntry& entry : option_table()) {
    if (!entry.option.put) continue;
    entry.option.put(options,
                     other_than(entry, entry.option.get(usual).value_or(entry.kind), ++number));
  }
  return options;
}

inline void expect_same_values(const std::vector<NamedValue>& got,
                               const std::vector<NamedValue>& wanted) {
  ASSERT_EQ(got.size(), wanted.size());
  for (std::size_t i = 0; i < got.size(); ++i) {
    EXPECT_EQ(got[i].name, wanted[i].name);
    EXPECT_EQ(got[i].text(), wanted[i].text()) << got[i].name;
    if (const Scheme* const scheme = std::get_if<Scheme>(&got[i].value)) {
      EXPECT_EQ(scheme->flows(), std::get<Scheme>(wanted[i].value).flows());
      EXPECT_EQ(scheme->order(), std::get<Scheme>(wanted[i].value).order());
    }
  }
}

}  // namespace ddnls::test
