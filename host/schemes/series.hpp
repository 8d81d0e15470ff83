#pragma once

// The flow exp(-i H h) of any matrix as a polynomial, which is exact to rounding.

#include "arithmetic/stage.hpp"

namespace ddnls {

struct Series {
  Hop hop;
  std::int64_t pieces;  ///< how often it is taken
};

/// For a matrix whose norm is at most `radius`: Chebyshev's series if it is Hermitian, and else
/// Taylor's.
Series series_for(double h, double radius, bool hermitian);

}  // namespace ddnls
