#pragma once

// The one table of options. The command line, config files, Python, the checks of ranges, result
// files, `info`, `merge` and MPI all go through it.

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "options/value.hpp"

namespace ddnls {

/// A member of a structure, whatever its type. All are empty if there is none.
template <class Owner>
struct Member {
  std::function<std::optional<Value>(const Owner&)> get;
  std::function<void(Owner&, const Value&)> put;
  std::function<void(Owner&)> unset;  ///< empty unless it can be
};

struct OptionEntry {
  enum Flag : unsigned {
    of_model = 1,  ///< a part of the model that the arrays of a state do not tell
    of_run = 2,    ///< an end, samples or files, which a Simulation leaves to its caller
    input = 4,     ///< a file that no output may replace
    output = 8,    ///< a file that is written
    derived = 16,  ///< no option, but a parameter that follows from them
  };

  std::string_view name;         ///< as on the command line, without the dashes
  std::string_view placeholder;  ///< empty for a flag
  std::string_view group;
  std::string_view help;

  Member<Options> option;
  bool resumable = false;  ///< it belongs to Execution
  Value kind;              ///< any value of its type
  std::function<Value(std::string_view)> parse;
  std::function<void(const Value&)> check;  ///< throws InputError; may be empty

  /// Where it goes if it defines a run, and so is stored with it.
  Member<Parameters> parameter;
  std::optional<Value> fallback;  ///< the parameter's value if the option is unset

  /// The first format version that stores it. Older files get the default of Parameters.
  std::int64_t since = 1;

  unsigned flags = 0;
  /// The option that it excludes. Either overrides the other in a config file.
  std::string_view rival;
  /// The array that it describes. A given one excludes it.
  std::vector<double> State::*described = nullptr;

  [[nodiscard]] bool is(Flag flag) const { return (flags & flag) != 0; }
  /// Whether it has another value there than in Options().
  [[nodiscard]] bool is_set(const Options& options) const;
  /// As result files and Python spell the name.
  [[nodiscard]] std::string keyword() const;
};

std::span<const OptionEntry> option_table(bool with_derived = false);

/// Throws InputError for the first value outside its range, or beside its rival.
void check_ranges(const Options& options);

/// Each parameter from its option, or else its default.
Parameters adopt_options(const Options& options);

/// The parameters that are set, by keyword, as far as a file of that version has them.
std::vector<NamedValue> list_parameters(const Parameters& parameters,
                                        std::int64_t version = INT64_MAX);
/// The inverse. Throws InputError if one is missing that a file of that version must have.
Parameters parameters_from(std::span<const NamedValue> values, std::int64_t version = INT64_MAX);

// State::model also has the seed of a run with noise, and the width of an absorber that is in the
// loss. They are kept even where those options are given again.
inline constexpr const char* noise_seed = "seed";
inline constexpr const char* absorber_width = "absorb";
inline bool is_kept_in_model(std::string_view name) {
  return name == noise_seed || name == absorber_width;
}

/// For State::model.
std::map<std::string, std::string> model_options(const Parameters& parameters);

/// Those of such a model that these options leave at a different default.
std::vector<NamedValue> forgotten_options(const Options& options,
                                          const std::map<std::string, std::string>& model);

// As list_parameters and its inverse, for the options that do not define a run.
std::vector<NamedValue> list_execution(const Execution& execution);
Execution execution_from(std::span<const NamedValue> values);

}  // namespace ddnls
