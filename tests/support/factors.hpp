#pragma once

#include "support/floats.hpp"

namespace ddnls::test {

/// Factors of both signs. Some are zero, and some so faint that the kernels drop them.
inline std::vector<double> varied_factors(std::size_t count) {
  std::vector<double> factors(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double usual = 0.4 + std::sin(1.7 * static_cast<double>(i));
    factors[i] = i % 7 == 3 ? 0 : i % 11 == 5 ? 1e-300 : usual;
  }
  return factors;
}

inline std::vector<BoxCase> with_factors(std::vector<BoxCase> cases) {
  for (BoxCase& one : cases) one.initial.beta_factor = varied_factors(one.initial.q.size());
  return cases;
}

}  // namespace ddnls::test
