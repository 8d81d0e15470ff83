#pragma once

// The yardsticks: what users would write, and what the core can do.

#include <cstdint>
#include <vector>

#include "schemes/program.hpp"

namespace ddnls::bench {

/// A B/C scheme with fixed ends as a careful physicist writes it: three arrays, libm's sincos,
/// merged A flows, -O3 -march=native, and flush-to-zero. q and p have a zero beyond each end.
void plain_steps(const Program& program, const std::vector<double>& epsilon, std::vector<double>& q,
                 std::vector<double>& p, std::int64_t steps);

/// The same loop, vectorized by the compiler, in doubles or in floats.
template <class Real>
void vectorized_steps(const Program& program, const std::vector<Real>& epsilon,
                      std::vector<Real>& q, std::vector<Real>& p, std::int64_t steps);

/// Runs about that many independent FMAs on vectors of `lanes` doubles. Returns how many it ran.
std::int64_t run_fmas(int lanes, std::int64_t count);

/// The vectorized loop on one plane with fixed ends.
void vectorized_plane_steps(const Program& program, State& state, std::int64_t steps);

}  // namespace ddnls::bench
