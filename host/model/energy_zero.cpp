#include "model/energy_zero.hpp"

#include <algorithm>
#include <cmath>

#include "arithmetic/scalar_arithmetic.hpp"

namespace ddnls {

double energy_zero(const Parameters& parameters, const double* epsilon,
                   std::span<const double> weights) {
  constexpr double band_width = 4;
  constexpr double widest_disorder = 20;
  // A source and a chemical potential fix the zero.
  if (!has_own_potential(parameters) || model_of(parameters).is_fed()) return 0;
  const std::vector<double> potential =
      potential_of(lattice_of(parameters), {epsilon, weights.size()});
  const auto [low, high] = std::ranges::minmax_element(potential);
  if (*high - *low <= widest_disorder && std::abs(*high + *low) <= (*high - *low) / 10) return 0;
  double norm = 0;
  double sum = 0;
  for (std::size_t l = 0; l < weights.size(); ++l) {
    norm += weights[l];
    sum += weights[l] * potential[l];
  }
  return std::abs(sum) > band_width * norm ? std::round(sum / norm) : 0;
}

double energy_zero(const Parameters& parameters, const StateView& view) {
  std::vector<double> weights(has_own_potential(parameters) ? view.sites : 0);
  for (std::int64_t l = 0; l < std::ssize(weights); ++l) weights[l] = view.weight(l);
  return energy_zero(parameters, view.epsilon, weights);
}

void count_from(double zero, State& state, std::int64_t realization) {
  for (double& epsilon : rows_of(state.epsilon, state.realizations(), realization, 1))
    epsilon -= zero;
}

void turn_by_constant(const StateView& view, double zero, double time) {
  if (zero == 0) return;
  // 2 / pi in two parts, so that the phase keeps its digits however often it has gone round.
  constexpr double high = 0.6366197723675814;
  constexpr double low = -3.935735335036497e-17;
  const double angle = zero * time;
  const double quarters = angle * high;
  const scalar::Turn turn = scalar::reduce_angle(
      std::fmod(quarters, 4) + std::fma(angle, low, std::fma(angle, high, -quarters)));
  for (int w = 0; w < view.waves(); ++w) {
    const auto [q, p] = view.wave(w);
    for (std::int64_t l = 0; l < view.sites; ++l) {
      scalar::Site site{q[l], p[l]};
      scalar::apply_turn(site, turn);
      q[l] = site.q;
      p[l] = site.p;
    }
  }
}

}  // namespace ddnls
