#include "options/model_file.hpp"

#include <fmt/format.h>

#include <fstream>

#include "options/parsing.hpp"
#include "tables/state_table.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

constexpr std::string_view model_heading =
    "# The model of the ddnls run whose state is in the table beside this file. It serves as "
    "--config.";

}  // namespace

std::filesystem::path model_file_of(const std::filesystem::path& table) {
  return table.empty() ? table : std::filesystem::path(table) += ".model.toml";
}

std::string format_model(const Parameters& parameters) {
  std::string lines;
  for (const NamedValue& option : forgotten_options({}, model_options(parameters))) {
    const char* const quote = std::holds_alternative<double>(option.value) ? "" : "\"";
    lines += fmt::format("{0} = {2}{1}{2}\n", option.name, option.text(), quote);
  }
  for (const auto& [name, text] : model_options(parameters)) {
    if (is_kept_in_model(name)) lines += fmt::format("{} = \"{}\"\n", name, text);
  }
  return lines.empty() ? lines : fmt::format("{}\n{}", model_heading, lines);
}

bool is_model_file(const std::filesystem::path& file) {
  std::string start(model_heading.size(), '\0');
  if (std::error_code error; std::filesystem::is_regular_file(file, error))
    std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return start == model_heading;
}

void read_model(const std::filesystem::path& table, State& state) {
  const std::filesystem::path file = model_file_of(table);
  if (std::error_code error; !std::filesystem::is_regular_file(file, error)) return;
  try {
    const OptionValues values = text::parse_file(file, parse_config);
    for (const OptionEntry& entry : option_table()) {
      const auto value = values.find(entry.name);
      if (entry.is(OptionEntry::of_model) && !entry.is(OptionEntry::input) && value != values.end())
        entry.parse(value->second);
    }
    state.model = {values.begin(), values.end()};
  } catch (const InputError& error) {
    state.warnings.push_back(fmt::format("the model of this state is not known: {}", error.what()));
  }
}

State read_state(const std::filesystem::path& file) {
  State state = tables::read_table(file, {}).state;
  read_model(file, state);
  return state;
}

State read_columns(const std::filesystem::path& file, std::string_view columns) {
  State state = tables::read_table(file, tables::parse_columns(columns)).state;
  read_model(file, state);
  return state;
}

}  // namespace ddnls
