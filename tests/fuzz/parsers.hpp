#pragma once

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "ddnls/error.hpp"
#include "options/parsing.hpp"
#include "tables/state_table.hpp"
#include "text/decode.hpp"
#include "text/numbers.hpp"
#include "text/scheme_file.hpp"

namespace ddnls::test {

/// Feeds any bytes to every parser, and returns how many accept them. A parser may refuse them with
/// a printable InputError; anything else that is thrown is a bug.
inline int try_every_parser(std::string_view bytes) {
  const auto accepts = [](const auto& parse) {
    try {
      parse();
      return 1;
    } catch (const InputError& error) {
      if (text::printable(error.what()) != error.what())
        throw std::logic_error("an unprintable message");
      return 0;
    }
  };
  const auto state_round_trip = [&] {
    const State state = text::parse_state(bytes);
    for (const std::string& warning : state.warnings) {
      if (text::printable(warning) != warning) throw std::logic_error("an unprintable warning");
    }
    const std::string table = text::format_state(state);
    try {
      const State again = text::parse_table(bytes, text::parse_columns(state.columns)).state;
      if (text::format_state(again) != table) throw InputError("another state");
    } catch (const InputError& error) {
      throw std::logic_error(std::string("with its own columns: ") + error.what());
    }
    if (text::format_state(text::parse_state(table)) != table)
      throw std::logic_error("no round trip");
  };
  return accepts(state_round_trip) + accepts([&] { text::parse_scheme(bytes, ""); }) +
         accepts([&] { parse_config(bytes); }) + (text::parse_count(bytes) ? 1 : 0) +
         (text::parse_duration(bytes) ? 1 : 0);
}

}  // namespace ddnls::test
