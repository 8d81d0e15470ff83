#include "schemes/dense_propagator.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "model/neighbours.hpp"
#include "system/blas.hpp"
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

/// A complex matrix, stored by columns. A real one has no imaginary part.
struct FullMatrix {
  std::vector<double> re;
  std::vector<double> im;
};

FullMatrix product(const FullMatrix& a, const FullMatrix& b, std::int64_t sites) {
  FullMatrix c{std::vector<double>(a.re.size()), std::vector<double>(a.im.size())};
  const auto add = [size = static_cast<int>(sites)](double sign, const auto& x, const auto& y,
                                                    auto& z) {
    check_interruption();
    if (!x.empty() && !y.empty()) add_product(size, size, sign, x.data(), y.data(), z.data());
  };
  add(1, a.re, b.re, c.re);
  add(-1, a.im, b.im, c.re);
  add(1, a.re, b.im, c.im);
  add(1, a.im, b.re, c.im);
  return c;
}

/// exp(-i H h) - 1 for each h. They share the powers of H, and are squared up from a short time.
std::vector<FullMatrix> exponentials(const Model& model, std::span<const double> durations) {
  const std::int64_t sites = model.lattice.sites;
  const std::vector<double> zeros(sites * sites);
  double longest = 0;
  for (const double h : durations) longest = std::max(longest, std::abs(h));
  double theta = longest * model.lattice.hopping_radius();
  int squarings = 0;
  for (; theta > 2; theta /= 2) ++squarings;
  FullMatrix unit{zeros, model.lattice.is_real() ? std::vector<double>() : zeros};
  const double time = std::ldexp(longest, -squarings);
  for (std::int64_t l = 0; l < sites; ++l) {
    for_each_link(model, {}, l, [&](const Neighbour& other) {
      unit.re[other.site * sites + l] += time * other.re;
      if (other.im != 0) unit.im[other.site * sites + l] += time * other.im;
    });
  }
  std::vector<FullMatrix> sums(durations.size(), {zeros, zeros});
  std::vector<std::complex<double>> factors(durations.size(), 1);
  FullMatrix power = unit;
  double bound = 1;
  for (int k = 1; (bound *= theta / k) > 1e-18; ++k) {
    if (k > 1) power = product(unit, power, sites);
    for (std::size_t d = 0; d < durations.size(); ++d) {
      const std::complex<double> c = factors[d] *= std::complex(0.0, -durations[d] / longest / k);
      for (std::size_t i = 0; i < zeros.size(); ++i) {
        const double im = power.im.empty() ? 0 : power.im[i];
        sums[d].re[i] += c.real() * power.re[i] - c.imag() * im;
        sums[d].im[i] += c.imag() * power.re[i] + c.real() * im;
      }
    }
  }
  for (FullMatrix& sum : sums) {
    for (int round = 0; round < squarings; ++round) {
      const FullMatrix square = product(sum, sum, sites);
      for (std::size_t i = 0; i < zeros.size(); ++i) {
        sum.re[i] = 2 * sum.re[i] + square.re[i];
        sum.im[i] = 2 * sum.im[i] + square.im[i];
      }
    }
  }
  return sums;
}

}  // namespace

std::vector<DensePropagator> dense_propagators(const Program& program, const DensePlan& plan) {
  std::vector<DensePropagator> propagators;
  if (program.lattice().stencil == nullptr) {
    for (const double h : plan.durations)
      propagators.push_back(dense_propagator(h, program.lattice()));
    return propagators;
  }
  for (auto& [re, im] : exponentials(program.model, plan.durations)) {
    for (double& value : im) value = -value;
    // The products of far tails would be subnormal, which is slow.
    for (std::vector<double>* part : {&re, &im})
      std::ranges::replace_if(
          *part, [](double x) { return std::abs(x) < 1e-100; }, 0);
    propagators.push_back({std::move(re), std::move(im)});
  }
  return propagators;
}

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
