#include "run/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace ddnls {
namespace {

/// With this share of the norm on the outer sites, the ends begin to show in m2.
constexpr double edge_limit = 1e-6;

/// An energy error that is worth a warning even if no tolerance was given.
constexpr double useless_error = 0.1;

/// The first realization whose latest value is above a limit.
std::optional<std::size_t> first_above(const Record& record, column::Index index, double limit) {
  const std::span values = record.values(index, record.samples() - 1);
  const auto found =
      std::find_if(values.begin(), values.end(), [&](double x) { return x > limit; });
  return found == values.end() ? std::nullopt : std::optional<std::size_t>(found - values.begin());
}

}  // namespace

std::vector<std::string> Watchdog::inspect(const Record& record) {
  std::vector<std::string> warnings;
  const std::int64_t sample = record.samples() - 1;
  const double time = record.time_at(record.step.back());

  const std::optional<double>& tolerance = record.parameters.tolerance;
  if (!warned_of_error_) {
    if (const auto r = first_above(record, column::scaled_energy_error,
                                   tolerance ? 10 * *tolerance : useless_error)) {
      warned_of_error_ = true;
      warnings.push_back(fmt::format(
          "at t = {:g} the scaled energy error of realization {} is {:.1e}{}; use a smaller "
          "--tolerance or --tau",
          time, record.realization[*r], record.values(column::scaled_energy_error, sample)[*r],
          tolerance ? fmt::format(", over ten times the tolerance {:g}", *tolerance) : ""));
    }
  }
  if (!warned_of_edge_) {
    if (const auto r = first_above(record, column::edge_norm, edge_limit)) {
      warned_of_edge_ = true;
      // A state that begins at the ends was put there on purpose.
      if (record.step.back() > 0) {
        warnings.push_back(fmt::format(
            "by t = {:g} the packet of realization {} has reached the ends of the chain, where "
            "{:.1e} of its norm is; use more --sites",
            time, record.realization[*r], record.values(column::edge_norm, sample)[*r]));
      }
    }
  }

  const std::vector<std::int64_t> lost = record.non_finite();
  std::vector<std::int64_t> fresh;
  std::set_difference(lost.begin(), lost.end(), non_finite_.begin(), non_finite_.end(),
                      std::back_inserter(fresh));
  non_finite_ = lost;
  if (!fresh.empty()) {
    warnings.push_back(fmt::format("by t = {:g} {} turned non-finite; use a smaller --tau", time,
                                   name_realizations(fresh)));
  }
  return warnings;
}

}  // namespace ddnls
