#pragma once

// Options from their text, as the command line, config files and Python give it.

#include <map>
#include <string>
#include <string_view>

#include "options/option_table.hpp"

namespace ddnls {

/// Values by the names of option_table(), and "quiet". A flag is "true" or "false".
using OptionValues = std::map<std::string, std::string, std::less<>>;

/// Refuses an output among `values` that would replace `file`, the value of the option `input`.
void protect(std::string_view input, const std::string& file, const OptionValues& values);

/// If `values` has a "config", adds what that file sets and `values` does not override.
OptionValues with_config(OptionValues values);

/// When `resuming`, only the options of Execution are accepted.
Options parse_options(const OptionValues& values, bool resuming = false);

bool is_quiet(const OptionValues& values);

/// A TOML file's bytes. Keys may have '_' for '-'; an unknown key is an error.
OptionValues parse_config(std::string_view bytes);

/// "; did you mean ...?" for the option nearest to a misspelt name, or nothing.
std::string suggest_option(std::string_view name);

}  // namespace ddnls
