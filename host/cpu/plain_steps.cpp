#include "cpu/plain_steps.hpp"

#include "arithmetic/scalar_arithmetic.hpp"
#include "system/blas.hpp"

namespace ddnls::cpu {

DenseHopping::DenseHopping(const Program& program)
    : plan_(plan_dense(program)), propagators_(dense_propagators(program, plan_)) {}

void DenseHopping::apply(std::size_t index, State& state) {
  if (index == plan_.of_stage.size()) return;  // a closing A flow that is not merged
  const DensePropagator& propagator = propagators_[plan_.of_stage[index]];
  const auto sites = static_cast<int>(state.sites);

  const auto multiply = [&](double alpha, const std::vector<double>& matrix,
                            const std::vector<double>& x, std::vector<double>& y) {
    add_product(sites, static_cast<int>(std::ssize(x) / sites), alpha, matrix.data(), x.data(),
                y.data());
  };
  const auto propagate = [&](std::vector<double>& q, std::vector<double>& p) {
    change_q_.assign(q.size(), 0);
    change_p_.assign(q.size(), 0);
    multiply(1, propagator.cosine, q, change_q_);
    multiply(1, propagator.cosine, p, change_p_);
    multiply(1, propagator.sine, p, change_q_);
    multiply(-1, propagator.sine, q, change_p_);
    for (std::size_t i = 0; i < q.size(); ++i) {
      q[i] += change_q_[i];
      p[i] += change_p_[i];
    }
  };
  propagate(state.q, state.p);
  if (!state.dq.empty()) propagate(state.dq, state.dp);
}

void flush(const StateView& view, double floor) {
  for (int w = 0; w < view.waves(); ++w) {
    const auto [q, p] = view.wave(w);
    for (std::int64_t l = 0; l < view.sites; ++l) {
      if (q[l] * q[l] + p[l] * p[l] < (w == 0 ? floor : negligible_share)) q[l] = p[l] = 0;
    }
  }
}

void end_step(Ensemble& ensemble, std::int64_t realization) {
  const StateView view = view_of(ensemble.state, realization);
  flush(view, ensemble.floor[realization]);
  for (int w = 1; w < view.waves(); ++w) {
    const auto [q, p] = view.wave(w);
    int largest = 0;
    for (std::int64_t l = 0; l < view.sites; ++l)
      largest = scalar::larger_exponent(largest, {q[l], p[l]});
    const int exponent = scalar::excess_exponent(largest);
    for (std::int64_t l = 0; l < view.sites; ++l) {
      q[l] *= scalar::shrink_factor(exponent);
      p[l] *= scalar::shrink_factor(exponent);
    }
    ensemble.exponents_of(realization)[w - 1] += exponent;
  }
}

}  // namespace ddnls::cpu
