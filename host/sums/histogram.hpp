#pragma once

// The bins of |psi|^2. They are the same for every run, so that any shards can be added, and follow
// from a number's bits, so that every engine counts alike.

#include <cmath>
#include <vector>

#include "arithmetic/scalar_arithmetic.hpp"

namespace ddnls::histogram {

// Each octave from 2^-28 to 2^20 is cut into four equal bins. One more lies below, and one above.
inline constexpr int first_octave = -28;
inline constexpr int octaves = 48;
inline constexpr int bins = 4 * octaves + 2;

DDNLS_PORTABLE int bin_of(double weight) {
  const int quarter =
      static_cast<int>(scalar::high_word(weight) >> 18U) - 4 * (1023 + first_octave);
  return quarter < 0 ? 0 : quarter < bins - 1 ? quarter + 1 : bins - 1;
}

/// One more than there are bins.
inline std::vector<double> edges() {
  std::vector<double> edges{0};
  for (int quarter = 0; quarter <= 4 * octaves; ++quarter)
    edges.push_back(std::ldexp(4 + quarter % 4, first_octave + quarter / 4 - 2));
  edges.push_back(HUGE_VAL);
  return edges;
}

}  // namespace ddnls::histogram
