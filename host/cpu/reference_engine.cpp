// The flows as the formulas state them.

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <optional>

#include "cpu/host_engine.hpp"
#include "cpu/plain_steps.hpp"

namespace ddnls::cpu {
namespace {

using Complex = std::complex<double>;

void rotate_on_site(const Chain& chain, double beta, double h) {
  for (std::int64_t l = 0; l < chain.sites; ++l) {
    const double q = chain.q[l];
    const double p = chain.p[l];
    const double angle = (chain.epsilon[l] + beta * (q * q + p * p) / 2) * h;
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    chain.q[l] = q * cosine + p * sine;
    chain.p[l] = p * cosine - q * sine;
    if (chain.dq == nullptr) continue;
    const double dq = chain.dq[l];
    const double dp = chain.dp[l];
    const double angle_change = beta * (q * dq + p * dp) * h;
    chain.dq[l] = dq * cosine + dp * sine + chain.p[l] * angle_change;
    chain.dp[l] = dp * cosine - dq * sine - chain.q[l] * angle_change;
  }
}

/// The orbit or the deviation: the hopping flows are linear, and treat them alike.
struct Wave {
  double* q;
  double* p;
  std::int64_t sites;
  bool ring;
};

/// y += h (x of the left neighbour + x of the right neighbour)
void kick(const Wave& wave, double* y, const double* x, double h) {
  const std::int64_t last = wave.sites - 1;
  for (std::int64_t l = 0; l <= last; ++l) {
    const double left = l > 0 ? x[l - 1] : wave.ring ? x[last] : 0;
    const double right = l < last ? x[l + 1] : wave.ring ? x[0] : 0;
    y[l] += h * (left + right);
  }
}

void rotate_bonds(const Wave& wave, std::int64_t first, double h) {
  const double cosine = std::cos(h);
  const double sine = std::sin(h);
  for (std::int64_t l = first; l < (wave.ring ? wave.sites : wave.sites - 1); l += 2) {
    const std::int64_t m = (l + 1) % wave.sites;
    const Complex left(wave.q[l], wave.p[l]);
    const Complex right(wave.q[m], wave.p[m]);
    wave.q[l] = cosine * left.real() - sine * right.imag();
    wave.p[l] = cosine * left.imag() + sine * right.real();
    wave.q[m] = cosine * right.real() - sine * left.imag();
    wave.p[m] = cosine * right.imag() + sine * left.real();
  }
}

/// g(k) = i^k J_k(2h) for k = 0, 1, ..., until it is negligible.
std::vector<Complex> hopping_kernel(double h) {
  std::vector<Complex> kernel;
  for (Complex phase = 1;; phase *= Complex(0, 1)) {
    const auto k = static_cast<int>(kernel.size());
    const double bessel = ::jn(k, 2 * h);
    if (k > std::abs(2 * h) && std::abs(bessel) < 1e-20) return kernel;
    kernel.push_back(phase * bessel);
  }
}

/// Convolves with g. A ring repeats; fixed ends are odd about the sites 0 and N + 1.
void hop(const Wave& wave, const std::vector<Complex>& kernel, std::vector<Complex>& cell) {
  const std::int64_t period = wave.ring ? wave.sites : 2 * (wave.sites + 1);
  cell.assign(period, 0);
  for (std::int64_t l = 0; l < wave.sites; ++l) {
    cell[l] = {wave.q[l], wave.p[l]};
    if (!wave.ring) cell[2 * wave.sites - l] = -cell[l];
  }
  for (std::int64_t l = 0; l < wave.sites; ++l) {
    Complex sum = 0;
    for (std::int64_t k = std::ssize(kernel) - 1; k > 0; --k) {
      sum += kernel[k] * (cell[(l + k) % period] + cell[((l - k) % period + period) % period]);
    }
    sum += kernel[0] * cell[l];
    wave.q[l] = sum.real();
    wave.p[l] = sum.imag();
  }
}

class ReferenceEngine final : public HostEngine {
 public:
  ReferenceEngine(const Program& program, Ensemble ensemble, int threads)
      : HostEngine(program, std::move(ensemble), {threads}) {
    if (program_.dense()) dense_.emplace(program_, ensemble_.state.sites);
    for (const Flow& flow : program_.flows) {
      const double h = flow.coefficient * program_.tau;
      if (flow.part == Part::H && !dense_) kernels_[h] = hopping_kernel(h);
    }
  }

  [[nodiscard]] std::string description() const override {
    return dense_ ? "reference, dense" : "reference";
  }

 private:
  void close_step(const Chain& chain, bool undo) const override {
    rotate_on_site(chain, program_.beta, (undo ? -1 : 1) * program_.closing * program_.tau);
  }

  void apply(const Flow& flow, const Chain& chain, std::vector<Complex>& cell) const {
    const double h = flow.coefficient * program_.tau;
    if (flow.part == Part::A) return rotate_on_site(chain, program_.beta, h);
    for (const Wave& wave : {Wave{chain.q, chain.p, chain.sites, program_.ring()},
                             Wave{chain.dq, chain.dp, chain.sites, program_.ring()}}) {
      if (wave.q == nullptr) continue;
      if (flow.part == Part::B) kick(wave, wave.q, wave.p, -h);
      if (flow.part == Part::C) kick(wave, wave.p, wave.q, h);
      if (flow.part == Part::E) rotate_bonds(wave, 0, h);
      if (flow.part == Part::O) rotate_bonds(wave, 1, h);
      if (flow.part == Part::H) hop(wave, kernels_.at(h), cell);
    }
  }

  void take_dense_step() {
    std::size_t index = 0;
    for (const Flow& flow : program_.flows) {
      if (flow.part == Part::H) {
        dense_->apply(index++, ensemble_.state);
      } else {
        rotate_on_site(chain_of(ensemble_.state, 0, ensemble_.size()), program_.beta,
                       flow.coefficient * program_.tau);
      }
    }
    for (std::int64_t r = 0; r < ensemble_.size(); ++r) end_step(ensemble_, r);
  }

  void take_steps(std::int64_t steps) override {
    if (dense_) {
      for (std::int64_t step = 0; step < steps; ++step) take_dense_step();
      return;
    }
#pragma omp parallel for num_threads(threads_) if (ensemble_.size() > 1)
    for (std::int64_t r = 0; r < ensemble_.size(); ++r) {
      std::vector<Complex> cell;
      for (std::int64_t step = 0; step < steps; ++step) {
        for (const Flow& flow : program_.flows) apply(flow, chain_of(ensemble_.state, r), cell);
        end_step(ensemble_, r);
      }
    }
  }

  std::optional<DenseHopping> dense_;
  std::map<double, std::vector<Complex>> kernels_;
};

}  // namespace

std::unique_ptr<Engine> make_reference_engine(const Program& program, Ensemble ensemble,
                                              int threads) {
  return std::make_unique<ReferenceEngine>(program, std::move(ensemble), threads);
}

}  // namespace ddnls::cpu
