#include "text/option_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "samples/parameter_list.hpp"
#include "text/numbers.hpp"
#include "text/rows.hpp"
#include "text/tables.hpp"

namespace ddnls::text {
namespace {

template <class T>
T require(const std::optional<T>& value, std::string_view text, std::string_view expected) {
  if (!value) throw InputError(fmt::format("{} is not {}", excerpt(text), expected));
  return *value;
}

bool parse_flag(std::string_view value) {
  const std::string word = lower_case(trim(value));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  throw InputError(fmt::format("{} is neither true nor false", excerpt(value)));
}

std::uint64_t to_unsigned(std::string_view text) {
  return require(parse_count(text), text, "a whole number from 0 up");
}

template <auto Member>
void real(Options& options, std::string_view text) {
  options.*Member = require(parse_real(text), text, "a number");
}

template <auto Member>
void count(Options& options, std::string_view text) {
  const std::uint64_t value = to_unsigned(text);
  if (value > std::numeric_limits<std::int64_t>::max()) {
    throw InputError(fmt::format("{} is too large", excerpt(text)));
  }
  options.*Member = static_cast<std::int64_t>(value);
}

template <auto Member>
void duration(Options& options, std::string_view text) {
  options.*Member =
      require(parse_duration(text), text, "a duration such as 90, 15m, 12h or 47:30:00");
}

template <auto Member>
void flag(Options& options, std::string_view text) {
  options.*Member = parse_flag(text);
}

template <auto Member>
void path(Options& options, std::string_view text) {
  if (text.empty() || text.find('\0') != std::string_view::npos) {
    throw InputError(fmt::format("{} is not a file name", excerpt(text)));
  }
  options.*Member = text;
}

template <auto Member, const auto& Names>
void choice(Options& options, std::string_view text) {
  const auto found = std::find(Names.begin(), Names.end(), lower_case(trim(text)));
  if (found == Names.end()) {
    throw InputError(fmt::format("{} is not one of {}", excerpt(text), fmt::join(Names, ", ")));
  }
  options.*Member = static_cast<std::decay_t<decltype(options.*Member)>>(found - Names.begin());
}

void seed(Options& options, std::string_view text) { options.seed = to_unsigned(text); }
/// These two depend on each other and on --first-realization, so set_initial reads the table.
void initial(Options& /*options*/, std::string_view /*file*/) {}
void column_names(Options& /*options*/, std::string_view names) { parse_columns(names); }
void scheme(Options& options, std::string_view name) {
  options.scheme = Scheme(printable(trim(name)));
}
void scheme_file(Options& options, std::string_view file) { options.scheme = read_scheme(file); }

using O = Options;
// clang-format off
constexpr OptionEntry table[] = {
    {"sites", "N", "Lattice", "Length of the chain [1000]", false, count<&O::sites>},
    {"disorder", "W", "Lattice", "On-site energies are uniform in [-W/2, W/2] [4]", false, real<&O::disorder>},
    {"beta", "BETA", "Lattice", "Nonlinearity, of either sign [0.72]", false, real<&O::beta>},
    {"boundary", "ENDS", "Lattice", "fixed or periodic [fixed]", false, choice<&O::boundary, boundary_names>},
    {"packet-width", "L", "Lattice", "Excited sites at the centre [21]", false, count<&O::packet_width>},
    {"density", "D", "Lattice", "Norm of each excited site [1]", false, real<&O::density>},
    {"seed", "SEED", "Lattice", "Seed of the disorder and the phases [1]", false, seed},
    {"realizations", "R", "Lattice", "Disorder realizations [1]", false, count<&O::realizations>},
    {"first-realization", "K", "Lattice", "Number of the first of them [0]", false, count<&O::first_realization>},
    {"initial", "FILE", "Lattice", "A state table in place of the random lattice", false, initial},
    {"columns", "NAMES", "Lattice", "Its columns, as in site,epsilon,re,im; - skips one [from its header]", false, column_names},
    {"scheme", "NAME", "Integration", "One of `ddnls schemes` [AEO6BM]", false, scheme},
    {"scheme-file", "FILE", "Integration", "Your own list of flows", false, scheme_file},
    {"tau", "TAU", "Integration", "The step; negative runs backward", false, real<&O::tau>},
    {"tolerance", "TOL", "Integration", "Without --tau, choose it for this scaled energy error [1e-6]", false, real<&O::tolerance>},
    {"t-end", "T", "Integration", "Run to the first whole step at or past this time", true, real<&O::t_end>},
    {"steps", "COUNT", "Integration", "Or to this total of steps", true, count<&O::steps>},
    {"lyapunov", "", "Integration", "Carry a deviation vector", false, flag<&O::lyapunov>},
    {"hopping", "FORM", "Integration", "banded, or dense for the paper's matrix [banded]", false, choice<&O::hopping, hopping_names>},
    {"samples-per-decade", "K", "Output", "Sample at logarithmic times [10]", false, count<&O::samples_per_decade>},
    {"sample-every", "STEPS", "Output", "Or at regular steps", false, count<&O::sample_every>},
    {"output", "FILE.h5", "Output", "The result file, which is also the checkpoint", false, path<&O::output>},
    {"checkpoint-every", "SECONDS", "Output", "How often to save it [300]", true, duration<&O::checkpoint_every>},
    {"wall-time", "SECONDS", "Output", "Save and stop within this time; also 12h or 47:30:00", true, duration<&O::wall_time>},
    {"csv", "FILE", "Output", "The samples as text; - is standard output", true, path<&O::csv>},
    {"final-state", "FILE", "Output", "The last state of a single realization", true, path<&O::final_state>},
    {"force", "", "Output", "Overwrite existing files", true, flag<&O::force>},
    {"backend", "NAME", "Hardware", "auto, cpu, cuda or reference [auto]", true, choice<&O::backend, backend_names>},
    {"kernel", "NAME", "Hardware", "For CUDA: auto, fused or elementwise [auto]", true, choice<&O::kernel, kernel_names>},
    {"device", "INDEX", "Hardware", "Which GPU [0]", true, count<&O::device>},
    {"threads", "COUNT", "Hardware", "CPU threads [the cores it may use]", true, count<&O::threads>},
};
// clang-format on

/// Setting one of a pair outside the config file overrides the other one inside it.
constexpr std::pair<std::string_view, std::string_view> alternatives[] = {
    {"t-end", "steps"}, {"samples-per-decade", "sample-every"}, {"scheme", "scheme-file"}};

void set_initial(Options& options, const OptionValues& values) {
  const std::string& file = values.at("initial");
  const auto names = values.find("columns");
  auto [state, numbers] =
      read_table(file, names == values.end() ? std::vector<Role>() : parse_columns(names->second));
  const std::int64_t count = std::ssize(numbers);
  const bool consecutive = numbers.back() - numbers[0] == count - 1;
  if (count > 1 && consecutive && !values.contains("first-realization"))
    options.first_realization = numbers[0];
  const bool numbered = state.columns.find("realization") != std::string::npos;
  if (count > 1 && numbered && (!consecutive || options.first_realization != numbers[0])) {
    state.warnings.push_back(fmt::format(
        "{}: its {} realizations have numbers from {} to {}, but the run numbers them one by one "
        "from {}, in that order",
        printable(file), count, numbers[0], numbers.back(), options.first_realization));
  }
  options.initial = std::move(state);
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

std::span<const OptionEntry> option_table() { return table; }

bool is_quiet(const OptionValues& values) {
  const auto quiet = values.find("quiet");
  return quiet != values.end() && parse_flag(quiet->second);
}

std::string suggest_option(std::string_view name) {
  const auto* const nearest =
      std::min_element(std::begin(table), std::end(table), [&](const auto& a, const auto& b) {
        return edit_distance(name, a.name) < edit_distance(name, b.name);
      });
  if (edit_distance(name, nearest->name) > 1 + name.size() / 4) return {};
  return fmt::format("; did you mean '{}'?", nearest->name);
}

OptionValues with_config(OptionValues values) {
  const auto config = values.extract("config");
  if (config.empty()) return values;
  OptionValues from_file;
  try {
    from_file = parse_file(config.mapped(), parse_config);
  } catch (const InputError& error) {
    throw InputError(fmt::format("--config: {}", error.what()));
  }
  for (const auto& [one, other] : alternatives) {
    if (values.contains(one)) from_file.erase(std::string(other));
    if (values.contains(other)) from_file.erase(std::string(one));
  }
  if (values.contains("tolerance")) from_file.erase("tau");
  // The config's columns describe the config's table, if it has one.
  if (values.contains("initial") && !values.contains("columns") && from_file.contains("initial") &&
      from_file.contains("columns") && values.at("initial") != from_file.at("initial")) {
    std::error_code error;
    if (!std::filesystem::equivalent(values.at("initial"), from_file.at("initial"), error)) {
      throw InputError(
          fmt::format("--config: its columns {} are those of {}; give --columns for {} too",
                      excerpt(from_file.at("columns")), excerpt(from_file.at("initial")),
                      excerpt(values.at("initial"))));
    }
  }
  values.merge(from_file);
  return values;
}

Options parse_options(const OptionValues& values, bool resuming) {
  if (values.contains("scheme") && values.contains("scheme-file")) {
    throw InputError("--scheme and --scheme-file exclude each other");
  }
  // A final state may replace the initial one, but nothing else may replace an input.
  for (const char* input : {"initial", "scheme-file"}) {
    for (const char* output : {"csv", "output"}) {
      std::error_code error;
      if (values.contains(input) && values.contains(output) &&
          std::filesystem::equivalent(values.at(input), values.at(output), error)) {
        throw InputError(fmt::format("--{} and --{} are the same file", output, input));
      }
    }
  }
  Options options;
  for (const OptionEntry& entry : table) {
    const auto value = values.find(entry.name);
    if (value == values.end()) continue;
    if (resuming && !entry.resumable) {
      throw InputError(
          fmt::format("--{} is part of the run, and cannot change on resume", entry.name));
    }
    try {
      entry.set(options, value->second);
    } catch (const InputError& error) {
      throw InputError(fmt::format("--{}: {}", entry.name, error.what()));
    }
  }
  if (values.contains("initial")) {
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

}  // namespace ddnls::text
