#include "benchmarks/baselines.hpp"

#include <cmath>

#include "benchmarks/flush_to_zero.hpp"

namespace ddnls::bench {
namespace {

using Vector8 = double __attribute__((vector_size(64)));
using Vector4 = double __attribute__((vector_size(32)));
using Vector2 = double __attribute__((vector_size(16)));

volatile double opaque = 0.5;

/// Twelve chains are enough to fill two pipes of latency 4 or 5, and fit in 16 registers.
template <class Vector>
std::int64_t fma_chains(std::int64_t count) {
  constexpr int chains = 12;
  const Vector half = Vector{} + opaque;
  Vector sums[chains];
  for (Vector& sum : sums) sum = Vector{} + opaque;
  for (std::int64_t i = 0; i < count / chains; ++i) {
#pragma GCC unroll 12
    for (Vector& sum : sums) sum = sum * half + half;
  }
  for (const Vector& sum : sums) {
    for (std::size_t lane = 0; lane < sizeof sum / sizeof(double); ++lane) opaque = sum[lane] / 2;
  }
  return count / chains * chains;
}

}  // namespace

void plain_steps(const Program& program, const std::vector<double>& epsilon, std::vector<double>& q,
                 std::vector<double>& p, std::int64_t steps) {
  [[maybe_unused]] const FlushToZero flush;
  const std::size_t sites = epsilon.size();
  const double half_beta = program.model.nonlinearity.beta / 2;
  for (std::int64_t step = 0; step < steps; ++step) {
    for (const Flow& flow : program.step.flows) {
      const double h = flow.coefficient * program.tau;
      if (flow.part == Part::B) {
        for (std::size_t l = 1; l <= sites; ++l) q[l] -= h * (p[l - 1] + p[l + 1]);
      } else if (flow.part == Part::C) {
        for (std::size_t l = 1; l <= sites; ++l) p[l] += h * (q[l - 1] + q[l + 1]);
      } else {
        for (std::size_t l = 1; l <= sites; ++l) {
          const double old_q = q[l];
          const double old_p = p[l];
          double sine = 0;
          double cosine = 0;
          sincos((epsilon[l - 1] + half_beta * (old_q * old_q + old_p * old_p)) * h, &sine,
                 &cosine);
          q[l] = old_q * cosine + old_p * sine;
          p[l] = old_p * cosine - old_q * sine;
        }
      }
    }
  }
}

std::int64_t run_fmas(int lanes, std::int64_t count) {
  return lanes == 8   ? fma_chains<Vector8>(count)
         : lanes == 4 ? fma_chains<Vector4>(count)
                      : fma_chains<Vector2>(count);
}

}  // namespace ddnls::bench
