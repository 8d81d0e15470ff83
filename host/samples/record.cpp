#include "samples/record.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace ddnls {
namespace {

/// Calls visit(array, its length for one sample) on each array that grows with the samples.
template <class Visit>
void for_each_series(Record& record, const Visit& visit) {
  visit(record.step, 1);
  visit(record.elapsed, 1);
  for (Column& column : record.columns) visit(column.values, record.realizations());
  for (const Profile& profile : profiles_for(record.deviations()))
    visit(record.profiles[profile.index], profile.width(record.parameters.sites));
}

}  // namespace

Record::Record(Parameters parameters, std::vector<std::int64_t> realization)
    : parameters(std::move(parameters)),
      realization(std::move(realization)),
      baseline(realizations()) {
  for (const Observable& observable : observables_for(deviations(), this->parameters.currents))
    columns.push_back({observable, {}});
}

std::span<const double> Record::values(std::string_view name, std::int64_t sample) const {
  for (const Column& column : columns) {
    if (column.observable.name == name) return values(column, sample);
  }
  throw std::logic_error(fmt::format("the run has no column {}", name));
}

std::vector<double> Record::times() const {
  std::vector<double> result;
  for (const std::int64_t at_step : step) result.push_back(time_at(at_step));
  return result;
}

std::int64_t Record::finite_count(std::int64_t sample) const {
  const std::span energies = values("energy", sample);
  return std::ranges::count_if(energies, [](double x) { return !std::isnan(x); });
}

std::vector<std::int64_t> Record::non_finite(std::int64_t sample) const {
  std::vector<std::int64_t> lost;
  const std::span energies = values("energy", sample);
  for (std::size_t r = 0; r < energies.size(); ++r) {
    if (std::isnan(energies[r])) lost.push_back(realization[r]);
  }
  return lost;
}

bool Record::warned_of(Warning::Kind kind) const {
  return std::ranges::any_of(warnings, [kind](const Warning& given) { return given.kind == kind; });
}

void Record::warn(Warning warning) {
  const auto repeated = [&](const Warning& given) {
    return given.kind == warning.kind && (warning.once() || given.text == warning.text);
  };
  if (std::ranges::none_of(warnings, repeated)) warnings.push_back(std::move(warning));
}

std::vector<std::string> Record::warning_texts(std::size_t first) const {
  std::vector<std::string> texts;
  for (const Warning& warning : std::span(warnings).subspan(first)) texts.push_back(warning.text);
  return texts;
}

Observation Record::observe(const Moments& moments, std::size_t r, std::int64_t at_step) const {
  const Model model = model_of(parameters);
  return {moments,
          baseline[r],
          time_at(at_step),
          model.conserves(),
          !model.lattice.is_matrix(),
          model.keeps_norm()};
}

void Record::add_sample(std::int64_t at_step, const Measurement& measurement) {
  step.push_back(at_step);
  elapsed.push_back(seconds);
  for (std::size_t r = 0; r < realization.size(); ++r) {
    const Moments& moments = measurement.moments[r];
    if (at_step == 0) baseline[r] = baseline_of(moments, baseline[r]);
    const Observation observation = observe(moments, r, at_step);
    for (Column& column : columns) column.values.push_back(column.observable.of(observation));
  }
  const auto finite = static_cast<double>(finite_count(samples() - 1));
  for (const Profile& profile : profile_table) {
    for (const double sum : measurement.profiles[profile.index])
      profiles[profile.index].push_back(profile.kind == Profile::share ? sum / finite : sum);
  }
}

void Record::note_jumps(const State& state) {
  for (std::int64_t r = 0; r < realizations() && has_own_potential(parameters); ++r)
    baseline[r].highest_jump = highest_jump(lattice_of(parameters), view_of(state, r));
}

void Record::truncate(std::int64_t count) {
  for_each_series(*this, [&](auto& series, std::int64_t width) { series.resize(count * width); });
}

void Record::reserve(std::int64_t count) {
  for_each_series(*this, [&](auto& series, std::int64_t width) { series.reserve(count * width); });
}

double numbers_a_sample(const Parameters& parameters, std::int64_t realizations) {
  // Each column has up to two statistics, and a few have more.
  std::int64_t numbers =
      (realizations + 2) *
          (std::ssize(observables_for(deviation_count(parameters), parameters.currents)) + 1) +
      20;
  for (const Profile& profile : profiles_for(parameters.deviations))
    numbers += profile.width(parameters.sites);
  return static_cast<double>(numbers);
}

void Extremes::include(const Record& record, std::int64_t sample) {
  const auto raise = [&](double& largest, std::string_view name) {
    for (const double value : record.values(name, sample)) {
      if (value > largest) largest = value;
    }
  };
  raise(scaled_energy_error, "scaled_energy_error");
  raise(norm_error, "norm_error");
  raise(edge_norm, "edge_norm");
}

Extremes extremes_of(const Record& record) {
  Extremes extremes;
  for (std::int64_t sample = 0; sample < record.samples(); ++sample)
    extremes.include(record, sample);
  return extremes;
}

Range range_of(std::span<const double> values) {
  const auto [low, high] = std::ranges::minmax_element(values);
  return {*low, *high};
}

std::string name_realizations(const std::vector<std::int64_t>& numbers) {
  const std::size_t shown = std::min<std::size_t>(numbers.size(), 10);
  return fmt::format(
      "realization{} {}{}", numbers.size() > 1 ? "s" : "",
      fmt::join(std::span(numbers).first(shown), ", "),
      shown < numbers.size() ? fmt::format(" and {} more", numbers.size() - shown) : "");
}

std::vector<double> transposed(std::span<const double> values, std::int64_t columns) {
  const std::int64_t rows = std::ssize(values) / columns;
  std::vector<double> result(values.size());
  for (std::int64_t row = 0; row < rows; ++row) {
    for (std::int64_t c = 0; c < columns; ++c) result[c * rows + row] = values[row * columns + c];
  }
  return result;
}

}  // namespace ddnls
