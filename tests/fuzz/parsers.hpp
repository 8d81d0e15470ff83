#pragma once

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "fuzz/accepts.hpp"
#include "options/parsing.hpp"
#include "tables/state_table.hpp"
#include "text/decode.hpp"
#include "text/numbers.hpp"
#include "text/scheme_file.hpp"

namespace ddnls::test {

/// Reads a table, and checks that it gives the same again under the columns that it reports, and
/// from the table that we write of it.
inline void read_table_round_trip(std::string_view bytes, std::span<const tables::Role> columns,
                                  const tables::GivenShape& shape) {
  const State state = tables::parse_table(bytes, columns, shape).state;
  for (const std::string& warning : state.warnings) {
    if (text::printable(warning) != warning) throw std::logic_error("an unprintable warning");
  }
  const std::string table = tables::format_state(state);
  try {
    const State again =
        tables::parse_table(bytes, tables::parse_columns(state.columns), shape).state;
    if (tables::format_state(again) != table) throw InputError("another state");
  } catch (const InputError& error) {
    throw std::logic_error(std::string("with its own columns: ") + error.what());
  }
  if (tables::format_state(tables::parse_table(table, {}).state) != table)
    throw std::logic_error("no round trip");
}

/// Feeds any bytes to every parser, and returns how many accept them. A parser may refuse them with
/// a printable InputError; anything else that is thrown is a bug.
inline int try_every_parser(std::string_view bytes) {
  // Boxes as small as the sample files', which a mutation can still fill.
  const tables::GivenShape shapes[] = {std::nullopt,        tables::Sides{},
                                       tables::Sides{2, 2}, tables::Sides{2, 3},
                                       tables::Sides{3, 2}, tables::Sides{2, 1, 3}};
  int tables = 0;
  for (const tables::GivenShape& shape : shapes)
    tables += accepts([&] { read_table_round_trip(bytes, {}, shape); });
  for (const char* names : {"psi", "y,x,epsilon", "realization,x,J,epsilon"})
    tables += accepts([&] {
      read_table_round_trip(bytes, tables::parse_columns(names), tables::Sides{2, 3});
    });
  return std::min(tables, 1) + accepts([&] { text::parse_scheme(bytes, ""); }) +
         accepts([&] { parse_config(bytes); }) + (text::parse_count(bytes) ? 1 : 0) +
         (text::parse_duration(bytes) ? 1 : 0);
}

}  // namespace ddnls::test
