#include "sums/moments.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddnls {
namespace {

void add_profile(std::vector<double>& total, const std::vector<double>& more) {
  total.resize(std::max(total.size(), more.size()));
  for (std::size_t l = 0; l < more.size(); ++l) total[l] += more[l];
}

}  // namespace

double log_length(double squares, std::int64_t exponent) {
  return std::log(squares) / 2 + static_cast<double>(exponent) * std::numbers::ln2;
}

void Moments::set_lengths(std::span<const double> squares,
                          std::span<const std::int64_t> exponents) {
  exponent = exponents[0];
  for (std::size_t k = 1; k < exponents.size(); ++k)
    further.push_back(log_length(squares[k], exponents[k]));
}

void append(Measurement& measurement, const Measurement& more) {
  measurement.moments.insert(measurement.moments.end(), more.moments.begin(), more.moments.end());
  add_profile(measurement.norm_profile, more.norm_profile);
  add_profile(measurement.deviation_profile, more.deviation_profile);
  add_profile(measurement.histogram, more.histogram);
}

}  // namespace ddnls
