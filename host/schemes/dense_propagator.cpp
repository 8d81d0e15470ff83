#include "schemes/dense_propagator.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "system/interruption.hpp"

namespace ddnls {
namespace {

/// f(A) for the eigenvalues -2 cos(2 pi k / period). On a ring, entry (j, l) is a Fourier sum at
/// j - l. With fixed ends, the product of two sine eigenvectors is a difference of cosines, so the
/// entry is that sum at j - l less the sum at j + l. Either way the work is O(N^2).
template <class Function>
std::vector<double> matrix_function(const Function& f, const Lattice& lattice) {
  const std::int64_t sites = lattice.sites;
  const bool ring = lattice.ring();
  const std::int64_t period = ring ? sites : 2 * (sites + 1);
  std::vector<long double> cosine(period);
  std::vector<long double> spectrum(period);
  for (std::int64_t k = 0; k < period; ++k) {
    cosine[k] = std::cos(2 * std::numbers::pi_v<long double> * k / period);
    spectrum[k] = f(-2 * cosine[k]) / period;
  }
  std::vector<long double> sum(period);
  for (std::int64_t m = 0; m < period; ++m) {
    check_interruption();
    std::int64_t phase = 0;
    for (const long double value : spectrum) {
      sum[m] += value * cosine[phase];
      phase += phase + m < period ? m : m - period;
    }
  }
  std::vector<double> matrix(sites * sites);
  for (std::int64_t j = 0; j < sites; ++j) {
    for (std::int64_t l = 0; l < sites; ++l) {
      matrix[j * sites + l] =
          static_cast<double>(sum[std::abs(j - l)] - (ring ? 0 : sum[j + l + 2]));
    }
  }
  return matrix;
}

}  // namespace

DensePropagator dense_propagator(double h, const Lattice& lattice) {
  const auto cosine = [h](long double lambda) {
    return -2 * std::pow(std::sin(lambda * h / 2), 2);
  };
  const auto sine = [h](long double lambda) { return std::sin(lambda * h); };
  return {matrix_function(cosine, lattice), matrix_function(sine, lattice)};
}

DensePlan plan_dense(const Program& program) {
  DensePlan plan;
  for (const Flow& flow : program.step.flows) {
    if (flow.part != Part::H) continue;
    const double h = flow.coefficient * program.tau;
    const auto known = std::ranges::find(plan.durations, h);
    plan.of_stage.push_back(known - plan.durations.begin());
    if (known == plan.durations.end()) plan.durations.push_back(h);
  }
  return plan;
}

}  // namespace ddnls
