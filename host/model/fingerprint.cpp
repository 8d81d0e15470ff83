#include "model/fingerprint.hpp"

#include <algorithm>
#include <cmath>
#include <random>

namespace ddnls {

double fingerprint(const ConstStateView& view) {
  // Files hold the result, and the standard fixes this generator's numbers.
  std::mt19937_64 generator;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  double sum = 1;
  const auto add = [&](double value) {
    sum += (static_cast<double>(generator() >> 11) * 0x1p-52 - 1) * value;
  };
  const auto squashed = [](double value) { return value / (1 + std::abs(value)); };
  for (std::int64_t l = 0; l < view.sites; ++l) {
    add(squashed(view.epsilon[l]));
    for (const double* bonds : view.bonds) add(bonds == nullptr ? 0 : squashed(bonds[l] - 1));
    for (const double* table : view.further) {
      if (table != nullptr) add(squashed(table[l]));
    }
  }
  for (int w = 0; w < view.waves(); ++w) {
    const auto wave = view.wave(w);
    double largest = 0;
    for (std::int64_t l = 0; l < view.sites; ++l)
      largest = std::max({largest, std::abs(wave.q[l]), std::abs(wave.p[l])});
    // The size too, without a library's logarithm, whose last bit is not the same everywhere.
    int exponent = 0;
    const double mantissa = std::frexp(largest, &exponent);
    add(exponent + 2 * mantissa);
    for (std::int64_t l = 0; l < view.sites && largest > 0; ++l) {
      add(wave.q[l] / largest);
      add(wave.p[l] / largest);
    }
  }
  return sum;
}

bool same_fingerprint(double a, double b) { return a == 0 || b == 0 || std::abs(a - b) < 1e-8; }

}  // namespace ddnls
