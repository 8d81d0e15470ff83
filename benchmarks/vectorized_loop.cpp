// The plain loop as a compiler vectorizes it, given fast-math and the vector sine and cosine of
// glibc's libmvec. Intel's compilers do the like by default.

#include <algorithm>
#include <cmath>

#include "benchmarks/baselines.hpp"
#include "benchmarks/flush_to_zero.hpp"

namespace ddnls::bench {
namespace {

/// GCC would join a sine and a cosine in one loop into a sincos, which it cannot vectorize.
template <class Real>
void rotate_sites(std::size_t sites, const Real* __restrict epsilon, Real half_beta, Real h,
                  Real* __restrict q, Real* __restrict p, Real* __restrict angle,
                  Real* __restrict sine) {
  for (std::size_t l = 0; l < sites; ++l) {
    angle[l] = (epsilon[l] + half_beta * (q[l] * q[l] + p[l] * p[l])) * h;
    sine[l] = std::sin(angle[l]);
  }
  for (std::size_t l = 0; l < sites; ++l) {
    const Real cosine = std::cos(angle[l]);
    const Real old_q = q[l];
    q[l] = old_q * cosine + p[l] * sine[l];
    p[l] = p[l] * cosine - old_q * sine[l];
  }
}

/// x begins with the zero before the first site.
template <class Real>
void kick_sites(std::size_t sites, Real* __restrict y, const Real* __restrict x, Real h) {
  for (std::size_t l = 0; l < sites; ++l) y[l] += h * (x[l] + x[l + 2]);
}

/// x has a line of zeros before and after the plane, and so has each line a zero at each end.
void kick_line(std::size_t sites, double* __restrict y, const double* __restrict x, double h) {
  const double* const before = x - (sites + 2);
  const double* const after = x + (sites + 2);
  for (std::size_t l = 1; l <= sites; ++l) y[l] += h * (x[l - 1] + x[l + 1] + before[l] + after[l]);
}

}  // namespace

void vectorized_plane_steps(const Program& program, State& state, std::int64_t steps) {
  [[maybe_unused]] const FlushToZero flush;
  const std::size_t lines = program.lattice().side[0];
  const std::size_t sites = program.lattice().side[1];
  std::vector<double> q((lines + 2) * (sites + 2));
  std::vector<double> p(q.size());
  std::vector<double> angle(sites);
  std::vector<double> sine(sites);
  const auto start = [sites](std::size_t line) { return (line + 1) * (sites + 2); };
  for (std::size_t i = 0; i < lines; ++i) {
    std::copy_n(&state.q[i * sites], sites, &q[start(i) + 1]);
    std::copy_n(&state.p[i * sites], sites, &p[start(i) + 1]);
  }
  for (std::int64_t step = 0; step < steps; ++step) {
    for (const Flow& flow : program.step.flows) {
      const double h = flow.coefficient * program.tau;
      for (std::size_t i = 0; i < lines; ++i) {
        if (flow.part == Part::B) {
          kick_line(sites, &q[start(i)], &p[start(i)], -h);
        } else if (flow.part == Part::C) {
          kick_line(sites, &p[start(i)], &q[start(i)], h);
        } else {
          rotate_sites(sites, &state.epsilon[i * sites], program.model.nonlinearity.beta / 2, h,
                       &q[start(i) + 1], &p[start(i) + 1], angle.data(), sine.data());
        }
      }
    }
  }
  for (std::size_t i = 0; i < lines; ++i) {
    std::copy_n(&q[start(i) + 1], sites, &state.q[i * sites]);
    std::copy_n(&p[start(i) + 1], sites, &state.p[i * sites]);
  }
}

template <class Real>
void vectorized_steps(const Program& program, const std::vector<Real>& epsilon,
                      std::vector<Real>& q, std::vector<Real>& p, std::int64_t steps) {
  [[maybe_unused]] const FlushToZero flush;
  const std::size_t sites = epsilon.size();
  std::vector<Real> angle(sites);
  std::vector<Real> sine(sites);
  for (std::int64_t step = 0; step < steps; ++step) {
    for (const Flow& flow : program.step.flows) {
      const auto h = static_cast<Real>(flow.coefficient * program.tau);
      if (flow.part == Part::B) {
        kick_sites(sites, &q[1], p.data(), -h);
      } else if (flow.part == Part::C) {
        kick_sites(sites, &p[1], q.data(), h);
      } else {
        rotate_sites(sites, epsilon.data(), static_cast<Real>(program.model.nonlinearity.beta / 2),
                     h, &q[1], &p[1], angle.data(), sine.data());
      }
    }
  }
}

template void vectorized_steps(const Program&, const std::vector<double>&, std::vector<double>&,
                               std::vector<double>&, std::int64_t);
template void vectorized_steps(const Program&, const std::vector<float>&, std::vector<float>&,
                               std::vector<float>&, std::int64_t);

}  // namespace ddnls::bench
