#include "options/parsing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "options/model_file.hpp"
#include "tables/state_table.hpp"
#include "text/rows.hpp"

namespace ddnls {
namespace {

void set_initial(Options& options, const OptionValues& values) {
  const std::string& file = values.at("initial");
  const auto names = values.find("columns");
  // Coordinates cannot tell the sites of a cell apart.
  const bool by_number = options.lattice && Graph::of(options.lattice)->size() > 1;
  auto [state, numbers, shape] = tables::read_table(
      file,
      names == values.end() ? std::vector<tables::Role>() : tables::parse_columns(names->second),
      by_number ? Sides() : options.shape);
  if (by_number && shape.size() > 1)
    throw InputError(
        fmt::format("{}: on this lattice, its rows must be in the order of the sites, or numbered "
                    "by one column; "
                    "skip its coordinates with --columns",
                    text::printable(file)));
  if (options.shape.empty() && shape.size() > 1) options.shape = shape;
  const std::int64_t count = std::ssize(numbers);
  const bool consecutive = numbers.back() - numbers[0] == count - 1;
  if (count > 1 && consecutive && !values.contains("first-realization"))
    options.first_realization = numbers[0];
  const bool numbered = state.columns.find("realization") != std::string::npos;
  if (count > 1 && numbered && (!consecutive || options.first_realization != numbers[0])) {
    state.warnings.push_back(fmt::format(
        "{}: its {} realizations have numbers from {} to {}, but the run numbers them one by one "
        "from {}, in that order",
        text::printable(file), count, numbers[0], numbers.back(), options.first_realization));
  }
  read_model(file, state);
  for (const auto& [name, value] : values) {
    if (!is_kept_in_model(name)) state.model.erase(name);
  }
  options.initial = std::move(state);
}

HoppingGraph matrix_of(const OptionValues& values) try {
  const auto file = [&](const char* name) {
    return values.contains(name) ? std::get<std::string>(parse_file_name(values.at(name))) : "";
  };
  return HoppingGraph(read_matrix(file("matrix"), file("positions")));
} catch (const InputError& error) {
  throw InputError(fmt::format("--matrix: {}", error.what()));
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t best =
          std::min({row[j] + 1, row[j - 1] + 1, diagonal + (c != b[j - 1] ? 1 : 0)});
      diagonal = std::exchange(row[j], best);
    }
  }
  return row.back();
}

}  // namespace

bool is_quiet(const OptionValues& values) {
  const auto quiet = values.find("quiet");
  return quiet != values.end() && std::get<bool>(parse_flag(quiet->second));
}

std::string suggest_option(std::string_view name) {
  const std::span table = option_table();
  const auto nearest = std::ranges::min_element(table, [&](const auto& a, const auto& b) {
    return edit_distance(name, a.name) < edit_distance(name, b.name);
  });
  if (edit_distance(name, nearest->name) > 1 + name.size() / 4) return {};
  return fmt::format("; did you mean '{}'?", nearest->name);
}

void protect(std::string_view input, const std::string& file, const OptionValues& values) {
  for (const OptionEntry& entry : option_table()) {
    const auto output = values.find(entry.name);
    // A final state may replace the initial one.
    if (!entry.is(OptionEntry::output) || output == values.end() ||
        (input == "initial" && entry.name == "final-state"))
      continue;
    if (std::error_code error; std::filesystem::equivalent(file, output->second, error))
      throw InputError(fmt::format("--{} and --{} are the same file", entry.name, input));
  }
}

OptionValues with_config(OptionValues values) {
  const auto config = values.extract("config");
  if (config.empty()) return values;
  OptionValues from_file;
  try {
    from_file = text::parse_file(config.mapped(), parse_config);
  } catch (const InputError& error) {
    throw InputError(fmt::format("--config: {}", error.what()));
  }
  const auto override_either = [&](std::string_view one, std::string_view other) {
    if (values.contains(one)) from_file.erase(std::string(other));
    if (values.contains(other)) from_file.erase(std::string(one));
  };
  for (const OptionEntry& entry : option_table()) override_either(entry.name, entry.rival);
  override_either("sites", "shape");  // which may also be given together
  if (values.contains("lattice")) from_file.erase("positions");
  const bool automatic =
      values.contains("scheme") && text::lower_case(text::trim(values.at("scheme"))) == "auto";
  if (values.contains("tolerance") || automatic) from_file.erase("tau");
  // The config's columns describe the config's table, if it has one.
  if (values.contains("initial") && !values.contains("columns") && from_file.contains("initial") &&
      from_file.contains("columns") && values.at("initial") != from_file.at("initial")) {
    std::error_code error;
    if (!std::filesystem::equivalent(values.at("initial"), from_file.at("initial"), error)) {
      throw InputError(
          fmt::format("--config: its columns {} are those of {}; give --columns for {} too",
                      text::excerpt(from_file.at("columns")),
                      text::excerpt(from_file.at("initial")), text::excerpt(values.at("initial"))));
    }
  }
  values.merge(from_file);
  protect("config", config.mapped(), values);
  return values;
}

Options parse_options(const OptionValues& values, bool resuming) {
  Options options;
  for (const OptionEntry& entry : option_table()) {
    const auto value = values.find(entry.name);
    if (value == values.end()) continue;
    if (values.contains(entry.rival))
      throw InputError(fmt::format("--{} and --{} exclude each other", entry.name, entry.rival));
    if (entry.is(OptionEntry::input)) protect(entry.name, value->second, values);
    if (resuming && !entry.resumable) {
      throw InputError(
          fmt::format("--{} is part of the run, and cannot change on resume", entry.name));
    }
    try {
      if (entry.parse) entry.option.put(options, entry.parse(value->second));
      if (entry.name == "columns") tables::parse_columns(value->second);
    } catch (const InputError& error) {
      throw InputError(fmt::format("--{}: {}", entry.name, error.what()));
    }
  }
  if (values.contains("matrix")) {
    options.lattice = matrix_of(values);
  } else if (values.contains("positions")) {
    throw InputError("--positions needs --matrix; a cell has its own");
  }
  if (values.contains("initial")) {
    check_ranges(options);  // since the table is read into the shape
    try {
      set_initial(options, values);
    } catch (const InputError& error) {
      throw InputError(fmt::format("--initial: {}", error.what()));
    }
  } else if (values.contains("columns")) {
    throw InputError("--columns names the columns of a file, so it needs --initial with one");
  }
  return options;
}

}  // namespace ddnls
