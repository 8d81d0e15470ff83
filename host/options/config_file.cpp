#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "ddnls/error.hpp"
#include "options/parsing.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

bool is_toml(std::string_view text) {
  try {
    static_cast<void>(toml::parse(text));
    return true;
  } catch (const toml::parse_error&) {
    return false;
  }
}

bool takes_list(std::string_view name) {
  return std::ranges::any_of(option_table(), [&](const OptionEntry& entry) {
    return entry.name == name && std::holds_alternative<Reals>(entry.kind);
  });
}

/// People leave out quotes and write numbers as Fortran does. Such a value becomes a string, which
/// the option then reads as it would on the command line. A comment in a legacy code page goes.
std::string mend_line(std::string_view line) {
  if (is_toml(line)) return std::string(line);
  const std::string_view code = text::trim(line.substr(0, line.find('#')));
  if (is_toml(code)) return std::string(code);
  const std::size_t equals = code.find('=');
  // A # that touches the value may be part of it.
  if (equals == std::string_view::npos ||
      line.find(std::string(code) + '#') != std::string_view::npos)
    return std::string(line);
  const std::string_view value = text::trim(code.substr(equals + 1));
  if (value.empty() || value.find_first_of("\"'[]{}") != std::string_view::npos)
    return std::string(line);
  return fmt::format("{}= '{}'", code.substr(0, equals), value);
}

void add_entries(const toml::table& entries, OptionValues& values) {
  for (const auto& [key, node] : entries) {
    const auto error = [line = node.source().begin.line](const std::string& message) {
      return InputError(fmt::format("line {}: {}", line, message));
    };
    std::string name = text::lower_case(key.str());
    std::ranges::replace(name, '_', '-');
    const std::span table = option_table();
    if (name != "quiet" &&
        std::ranges::none_of(table, [&](const OptionEntry& entry) { return entry.name == name; })) {
      throw error(fmt::format("unknown key {}{}", text::excerpt(key.str()), suggest_option(name)));
    }
    std::string text;
    if (node.is_string()) {
      text = node.as_string()->get();
    } else if (node.is_integer()) {
      text = fmt::format("{}", node.as_integer()->get());
    } else if (node.is_floating_point()) {
      text = fmt::format("{}", node.as_floating_point()->get());
    } else if (node.is_boolean()) {
      text = fmt::format("{}", node.as_boolean()->get());
    } else if (node.is_time()) {
      const toml::time& time = node.as_time()->get();
      text = fmt::format("{}:{}:{}", time.hour, time.minute, time.second);
    } else if ((name == "columns" || name == "boundary") && node.is_array()) {
      if (!node.is_homogeneous(toml::node_type::string))
        throw error(fmt::format("'{}' takes a string, or an array of strings", name));
      for (const toml::node& column : *node.as_array()) text += column.as_string()->get() + ',';
      text.pop_back();
    } else if (name == "shape" && node.is_array()) {
      if (!node.is_homogeneous(toml::node_type::integer))
        throw error("'shape' takes a string, or an array of whole numbers");
      for (const toml::node& side : *node.as_array())
        text += fmt::format("{}x", side.as_integer()->get());
      text.pop_back();
    } else if (node.is_array() && takes_list(name)) {
      for (const toml::node& number : *node.as_array()) {
        if (!number.is_number())
          throw error(fmt::format("'{}' takes a number, or an array of numbers", name));
        text += fmt::format("{}{}", text.empty() ? "" : ",", number.value_or(0.0));
      }
    } else {
      throw error(fmt::format("'{}' takes a single number, string or boolean", name));
    }
    if (!values.emplace(name, text).second) throw error(fmt::format("'{}' is set twice", name));
  }
}

}  // namespace

OptionValues parse_config(std::string_view bytes) {
  const std::string text = text::decode(bytes);
  if (text.find_first_not_of(" \t\n") == std::string::npos) throw InputError("it is empty");
  std::string mended;
  for (const std::string_view line : text::split_lines(text)) mended += mend_line(line) + '\n';

  toml::table document;
  try {
    document = toml::parse(mended);
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("line {}: {}", error.source().begin.line,
                                 text::printable(error.description())));
  }
  OptionValues values;
  if (const toml::table* const section = document["run"].as_table()) {
    add_entries(*section, values);
    document.erase("run");
  }
  add_entries(document, values);
  return values;
}

}  // namespace ddnls
