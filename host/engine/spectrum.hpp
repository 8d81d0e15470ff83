#pragma once

// How several deviation vectors are kept apart, with the same bits on every engine.
//
// By the modified Gram-Schmidt process, each vector loses its part along each one before it:
// w_j -= w_i (w_i . w_j) / (w_i . w_i). Their lengths are left alone, since each is rescaled by a
// power of two after every step. So the first vector is never touched, and the logarithm of each
// true length is all that it has grown across the ones before it (Benettin, Galgani, Giorgilli and
// Strelcyn 1980). The process commutes with every linear map, the way out among them, so it is
// applied to the unfinished state.

#include <algorithm>
#include <cmath>

#include "schemes/program.hpp"

namespace ddnls::spectrum {

/// In an inner product, site l adds to the partial sum l % partial_sums. The upper half of those is
/// then added to the lower, until one is left.
inline constexpr int partial_sums = 128;

/// A vector's largest component is about 1. If its squared length falls below this, what is left of
/// it is mostly rounding, and it is made NaN.
inline constexpr double least_square = 0x1p-80;

/// The vectors are made orthogonal before each step whose number is a multiple of this. No
/// deviation keeps up a growth much faster than the hopping radius, nor, at any accurate step, by
/// more than a fraction of itself a step. So in between, two lengths part by a few digits at most.
inline std::int64_t period(const Program& program) {
  const double time = 8 / std::max(program.lattice().hopping_radius(), 1.0);
  return static_cast<std::int64_t>(std::clamp(time / std::abs(program.tau), 1.0, 32.0));
}

/// Takes the steps from number `first` on, as calls of orthogonalize() and of take(count).
template <class Orthogonalize, class Take>
void take_steps(const Program& program, std::int64_t deviations, std::int64_t first,
                std::int64_t steps, const Orthogonalize& orthogonalize, const Take& take) {
  if (deviations < 2) return take(steps);
  const std::int64_t every = period(program);
  for (std::int64_t step = first, end = first + steps; step < end;) {
    if (step % every == 0) orthogonalize();
    const std::int64_t count = std::min(every - step % every, end - step);
    take(count);
    step += count;
  }
}

}  // namespace ddnls::spectrum
