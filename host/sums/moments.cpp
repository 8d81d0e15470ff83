#include "sums/moments.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddnls {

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
  for (const Profile& profile : profile_table) {
    std::vector<double>& total = measurement.profiles[profile.index];
    total.resize(std::max(total.size(), more.profiles[profile.index].size()));
    for (std::size_t i = 0; const double value : more.profiles[profile.index]) total[i++] += value;
  }
}

}  // namespace ddnls
