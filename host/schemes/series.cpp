#include "schemes/series.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ddnls {
namespace {

/// What a series may leave out. It is the same in each step, so it adds up as a drift.
constexpr double series_error = 1e-16;
constexpr int taylor_degree = 2 * max_shears;

/// The first term that a series of that degree leaves out, for |h| times the radius.
double first_omitted(int degree, double theta, bool hermitian) {
  double term = 2;
  for (int k = 1; k <= degree + 1; ++k) term *= (hermitian ? theta / 2 : theta) / k;
  return term;
}

}  // namespace

Series series_for(double h, double radius, bool hermitian) {
  const double whole = std::abs(h) * radius;
  auto pieces = static_cast<std::int64_t>(std::clamp(whole / 2, 1.0, 1e9));
  const auto theta = [&] { return whole / static_cast<double>(pieces); };
  while (pieces < 1'000'000'000 && first_omitted(max_shears, theta(), hermitian) > series_error)
    pieces += 1 + pieces / 64;
  int degree = 2;
  while (degree < max_shears && first_omitted(degree, theta(), hermitian) > series_error) ++degree;

  // Polynomials in K = -i H h. Those of Chebyshev, with a leading 1, are the smallest on the
  // imaginary segment where K's spectrum lies, so each takes a high power out of Taylor's series.
  using Polynomial = std::array<double, taylor_degree + 1>;
  Polynomial series{1};
  std::array<Polynomial, taylor_degree + 1> chebyshev{{{1}, {0, 1}}};
  for (int n = 1; n <= taylor_degree; ++n) {
    series[n] = series[n - 1] / n;
    const double square = theta() * theta() / (n == 2 ? 2 : 4);
    for (int k = 0; k <= n && n > 1; ++k)
      chebyshev[n][k] = (k > 0 ? chebyshev[n - 1][k - 1] : 0) + square * chebyshev[n - 2][k];
  }
  for (int n = taylor_degree; n > degree && hermitian; --n) {
    for (int k = 0; k < n; ++k) series[k] -= series[n] * chebyshev[n][k];
  }
  Hop hop{{}, degree};
  for (int k = degree; k >= 1; --k)
    hop.c[degree - k] = h / static_cast<double>(pieces) * (series[k] / series[k - 1]);
  return {hop, pieces};
}

}  // namespace ddnls
