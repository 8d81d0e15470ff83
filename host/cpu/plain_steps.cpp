#include "cpu/plain_steps.hpp"

#include <cblas.h>

#include "model/scalar_arithmetic.hpp"

namespace ddnls::cpu {

DenseHopping::DenseHopping(const Program& program, std::int64_t sites)
    : plan_(plan_dense(program)) {
  for (const double h : plan_.durations) {
    propagators_.push_back(dense_propagator(h, sites, program.ring()));
  }
}

void DenseHopping::apply(std::size_t index, State& state) {
  const DensePropagator& propagator = propagators_[plan_.of_stage[index]];
  const auto sites = static_cast<int>(state.sites);
  const auto count = static_cast<int>(state.realizations());
  // y = alpha matrix x + keep y, with one realization a column.
  const auto multiply = [&](double alpha, const std::vector<double>& matrix,
                            const std::vector<double>& x, double keep, std::vector<double>& y) {
    if (count == 1) {
      cblas_dgemv(CblasColMajor, CblasNoTrans, sites, sites, alpha, matrix.data(), sites, x.data(),
                  1, keep, y.data(), 1);
    } else {
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, sites, count, sites, alpha,
                  matrix.data(), sites, x.data(), sites, keep, y.data(), sites);
    }
  };
  const auto propagate = [&](std::vector<double>& q, std::vector<double>& p) {
    change_q_.assign(q.size(), 0);
    change_p_.assign(q.size(), 0);
    multiply(1, propagator.cosine, q, 0, change_q_);
    multiply(1, propagator.cosine, p, 0, change_p_);
    multiply(1, propagator.sine, p, 1, change_q_);
    multiply(-1, propagator.sine, q, 1, change_p_);
    for (std::size_t i = 0; i < q.size(); ++i) {
      q[i] += change_q_[i];
      p[i] += change_p_[i];
    }
  };
  propagate(state.q, state.p);
  if (!state.dq.empty()) propagate(state.dq, state.dp);
}

void end_step(Ensemble& ensemble, std::int64_t realization) {
  const Chain chain = chain_of(ensemble.state, realization);
  const auto flush = [&](double* q, double* p, double floor, double factor) {
    for (std::int64_t l = 0; l < chain.sites; ++l) {
      const bool negligible = q[l] * q[l] + p[l] * p[l] < floor;
      q[l] = negligible ? 0 : factor * q[l];
      p[l] = negligible ? 0 : factor * p[l];
    }
  };
  flush(chain.q, chain.p, ensemble.floor[realization], 1);
  if (chain.dq == nullptr) return;

  int largest = 0;
  for (std::int64_t l = 0; l < chain.sites; ++l) {
    largest = scalar::larger_exponent(largest, {chain.dq[l], chain.dp[l]});
  }
  const int exponent = scalar::excess_exponent(largest);
  flush(chain.dq, chain.dp, negligible_share, scalar::shrink_factor(exponent));
  ensemble.exponent[realization] += exponent;
}

}  // namespace ddnls::cpu
