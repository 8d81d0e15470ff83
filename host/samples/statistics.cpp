#include "samples/statistics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ddnls {
namespace {

struct Series {
  std::vector<double> mean;
  std::vector<double> error;
};

template <class Transform>
Series average(const Record& record, const Column& column, const Transform& transform) {
  Series series;
  std::vector<double> values;
  for (std::int64_t sample = 0; sample < record.samples(); ++sample) {
    values.clear();
    double sum = 0;
    const std::span energies = record.values("energy", sample);
    for (std::int64_t r = 0; r < record.realizations(); ++r) {
      if (std::isnan(energies[r])) continue;
      sum += values.emplace_back(transform(record.values(column, sample)[r]));
    }
    const auto count = static_cast<double>(values.size());
    const double mean = values.empty() ? NAN : sum / count;
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    series.mean.push_back(mean);
    series.error.push_back(count > 1 ? std::sqrt(squares / (count - 1) / count) : NAN);
  }
  return series;
}

}  // namespace

std::vector<double> local_exponent(std::span<const double> times, std::span<const double> logs) {
  // Running sums make each fit O(1), however dense the samples.
  struct Sums {
    long double x = 0, y = 0, xx = 0, xy = 0;
  };
  std::vector<std::size_t> usable;
  std::vector<double> xs;
  std::vector<Sums> before(1);
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (times[i] == 0 || !std::isfinite(logs[i])) continue;
    usable.push_back(i);
    const long double x = xs.emplace_back(std::log10(std::abs(times[i])));
    const Sums last = before.back();
    before.push_back({last.x + x, last.y + logs[i], last.xx + x * x, last.xy + x * logs[i]});
  }

  std::vector<double> slopes(times.size(), NAN);
  const std::int64_t count = std::ssize(xs);
  for (std::int64_t k = 0; k < count && count > 1; ++k) {
    const std::int64_t low = std::ranges::lower_bound(xs, xs[k] - 0.5) - xs.begin();
    const std::int64_t high = std::ranges::upper_bound(xs, xs[k] + 0.5) - xs.begin();
    const std::int64_t begin = std::min(low, std::max<std::int64_t>(k - 1, 0));
    const std::int64_t end = std::max(high, std::min(k + 2, count));
    const Sums& a = before[begin];
    const Sums& b = before[end];
    const auto n = static_cast<long double>(end - begin);
    const long double x = b.x - a.x;
    slopes[usable[k]] =
        static_cast<double>((n * (b.xy - a.xy) - x * (b.y - a.y)) / (n * (b.xx - a.xx) - x * x));
  }
  return slopes;
}

std::map<std::string, std::vector<double>> ensemble_statistics(const Record& record,
                                                               std::int64_t version) {
  std::map<std::string, std::vector<double>> statistics;
  for (std::int64_t sample = 0; sample < record.samples(); ++sample) {
    const std::int64_t finite = record.finite_count(sample);
    statistics["finite_count"].push_back(static_cast<double>(finite));
    statistics["non_finite_count"].push_back(static_cast<double>(record.realizations() - finite));
  }

  const std::vector<double> times = record.times();
  for (const Column& column : record.columns) {
    if (column.observable.average == Observable::none || column.observable.since > version)
      continue;
    const std::string& name = column.observable.name;
    if (column.observable.average != Observable::geometric) {
      Series plain = average(record, column, [](double x) { return x; });
      statistics[name + "_mean"] = std::move(plain.mean);
      statistics[name + "_stderr"] = std::move(plain.error);
    }
    if (column.observable.average == Observable::plain) continue;
    const bool rate = column.observable.average == Observable::rate;
    // Backward in time, growth gives a negative exponent.
    const double sign = rate && record.parameters.tau < 0 ? -1 : 1;
    Series logs = average(record, column,
                          [sign](double x) { return sign * x > 0 ? std::log10(sign * x) : NAN; });

    statistics[fmt::format("{}_local_exponent", name)] = local_exponent(times, logs.mean);
    statistics[fmt::format("log10_{}_mean", name)] = std::move(logs.mean);
    statistics[fmt::format("log10_{}_stderr", name)] = std::move(logs.error);
  }
  return statistics;
}

}  // namespace ddnls
