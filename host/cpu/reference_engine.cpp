// The flows as the formulas state them.

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <optional>

#include "cpu/host_engine.hpp"
#include "cpu/plain_steps.hpp"
#include "cpu/reference_open.hpp"
#include "cpu/way.hpp"
#include "model/neighbours.hpp"
#include "system/parallel.hpp"

namespace ddnls::cpu {
namespace {

using Complex = std::complex<double>;

void rotate_on_site(const StateView& view, const Model& model, bool with_disorder, double h) {
  const double saturation = model.nonlinearity.saturation();
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const auto [beta, sigma, unused] = model.nonlinearity.at(view, l);
    const double q = view.q[l];
    const double p = view.p[l];
    const double w = view.weight(l);
    const double shift = beta * (sigma == 2 ? w : std::pow(w, sigma / 2)) / (1 + saturation * w);
    const double angle =
        ((with_disorder ? model.lattice.potential(view.epsilon, l) : 0) + shift) * h;
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    view.q[l] = q * cosine + p * sine;
    view.p[l] = p * cosine - q * sine;
    if (view.deviations == 0) continue;
    const double slope = sigma == 2         ? beta / std::pow(1 + saturation * w, 2)
                         : std::isnormal(w) ? sigma / 2 * shift / w
                                            : 0;
    for (int k = 1; k < view.waves(); ++k) {
      const double dq = view.wave(k).q[l];
      const double dp = view.wave(k).p[l];
      const double angle_change = slope * (q * dq + p * dp) * h;
      view.wave(k).q[l] = dq * cosine + dp * sine + view.p[l] * angle_change;
      view.wave(k).p[l] = dp * cosine - dq * sine - view.q[l] * angle_change;
    }
  }
}

using Wave = WaveView<double>;

/// The sum of J x over the neighbours of site l.
double neighbour_sum(const Model& model, const StateView& view, const double* x, std::int64_t l) {
  double sum = 0;
  for_each_neighbour(model, view, l,
                     [&](const Neighbour& other) { sum -= other.re * x[other.site]; });
  return sum;
}

void kick(const Model& model, const StateView& view, double* y, const double* x, double h) {
  for (std::int64_t l = 0; l < view.sites; ++l) y[l] += h * neighbour_sum(model, view, x, l);
}

/// y += h L x
void shear(const Model& model, const StateView& view, double* y, const double* x, double h) {
  for (std::int64_t l = 0; l < view.sites; ++l)
    y[l] +=
        h * (model.lattice.potential(view.epsilon, l) * x[l] - neighbour_sum(model, view, x, l));
}

/// exp(-i H h) or exp(-i L h) on a graph, by Taylor's series over short times.
void propagate(const Model& model, const StateView& view, const Wave& wave, bool with_potential,
               double h, double radius) {
  const int pieces = 1 + static_cast<int>(std::abs(h) * radius);
  for (int piece = 0; piece < pieces; ++piece) {
    std::vector<Complex> term(view.sites);
    for (std::int64_t l = 0; l < view.sites; ++l) term[l] = {wave.q[l], wave.p[l]};
    for (int k = 1; k <= 20; ++k) {
      const std::vector<Complex> last = term;
      for (std::int64_t l = 0; l < view.sites; ++l) {
        term[l] *= with_potential ? model.lattice.potential(view.epsilon, l) : 0;
        for_each_neighbour(model, view, l, [&](const Neighbour& other) {
          term[l] += Complex(other.re, other.im) * last[other.site];
        });
        term[l] *= Complex(0, -h / pieces / k);
        wave.q[l] += term[l].real();
        wave.p[l] += term[l].imag();
      }
    }
  }
}

void rotate_bonds(const Lattice& lattice, const Wave& wave, int parity, double h) {
  const double cosine = std::cos(h);
  const double sine = std::sin(h);
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    for (std::int64_t l = 0; l < lattice.sites; ++l) {
      const std::int64_t place = lattice.point(l).at[axis];
      const std::int64_t m = lattice.after(l, place, axis);
      if (place % 2 != parity || m == Lattice::none) continue;
      const Complex left(wave.q[l], wave.p[l]);
      const Complex right(wave.q[m], wave.p[m]);
      wave.q[l] = cosine * left.real() - sine * right.imag();
      wave.p[l] = cosine * left.imag() + sine * right.real();
      wave.q[m] = cosine * right.real() - sine * left.imag();
      wave.p[m] = cosine * right.imag() + sine * left.real();
    }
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

/// Convolves the sites `stride` apart with g. A ring repeats; fixed ends are odd about the sites 0
/// and N + 1.
void convolve(const Lattice& line, const Wave& wave, std::int64_t stride,
              const std::vector<Complex>& kernel, std::vector<Complex>& cell) {
  const std::int64_t period = line.ring() ? line.sites : 2 * (line.sites + 1);
  cell.assign(period, 0);
  for (std::int64_t l = 0; l < line.sites; ++l) {
    cell[l] = {wave.q[l * stride], wave.p[l * stride]};
    if (!line.ring()) cell[2 * line.sites - l] = -cell[l];
  }
  for (std::int64_t l = 0; l < line.sites; ++l) {
    Complex sum = 0;
    for (std::int64_t k = std::ssize(kernel) - 1; k > 0; --k) {
      sum += kernel[k] * (cell[(l + k) % period] + cell[((l - k) % period + period) % period]);
    }
    sum += kernel[0] * cell[l];
    wave.q[l * stride] = sum.real();
    wave.p[l * stride] = sum.imag();
  }
}

void hop(const Lattice& lattice, const Wave& wave, const std::vector<Complex>& kernel,
         std::vector<Complex>& cell) {
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    for (std::int64_t l = 0; l < lattice.sites; ++l) {
      if (lattice.point(l).at[axis] > 0) continue;
      convolve({lattice.side[axis], lattice.boundary}, {wave.q + l, wave.p + l},
               lattice.stride(axis), kernel, cell);
    }
  }
}

/// Applies single flows of a program to single realizations.
class PlainFlows {
 public:
  explicit PlainFlows(const Program& program) : program_(program) {}

  /// Sets the clocks to the true state at that step, or to the unfinished one.
  void start_at(std::int64_t step, bool unfinished) {
    step_ = step;
    on_site_ = hops_ = 0;
    if (unfinished)
      std::ranges::for_each(program_.way_in.flows, [this](const Flow& flow) { note(flow); });
  }

  void note(const Flow& flow) {
    const bool whole = flow.part == Part::H || flow.part == Part::L;
    const bool on_site = flow.part == Part::A || flow.part == Part::N;
    (on_site ? on_site_ : hops_) += on_site || whole ? flow.coefficient : flow.coefficient / 2;
  }

  void apply(const Flow& flow, const StateView& view) {
    const double h = flow.coefficient * program_.tau;
    const Model& model = program_.model;
    const Lattice& lattice = model.lattice;
    const long double start = (static_cast<long double>(step_) + on_site_) * program_.tau;
    const double lag = (hops_ - on_site_) * program_.tau;
    note(flow);
    const auto on_each_wave = [&](const auto& linear_flow) {
      for (int w = 0; w < view.waves(); ++w) linear_flow(view.wave(w));
    };
    switch (flow.part) {
      case Part::A:
      case Part::N:
        if (!model.has_open_flow()) return rotate_on_site(view, model, flow.part == Part::A, h);
        take_reference_source(view, lag);
        take_reference_on_site(program_, view, flow.part == Part::A, start, h);
        return take_reference_source(view, h - lag);
      case Part::H:
      case Part::L:  // on a plain lattice, a program has it as Q and P
        if (lattice.stencil != nullptr) {
          return on_each_wave([&](const Wave& wave) {
            propagate(model, view, wave, flow.part == Part::L, h, program_.hop_radius);
          });
        }
        if (!kernels_.contains(h)) kernels_[h] = hopping_kernel(h);
        return on_each_wave([&](const Wave& wave) { hop(lattice, wave, kernels_[h], cell_); });
      case Part::B:
        return on_each_wave([&](const Wave& wave) { kick(model, view, wave.q, wave.p, -h); });
      case Part::C:
        return on_each_wave([&](const Wave& wave) { kick(model, view, wave.p, wave.q, h); });
      case Part::E:
        return on_each_wave([&](const Wave& wave) { rotate_bonds(lattice, wave, 0, h); });
      case Part::O:
        return on_each_wave([&](const Wave& wave) { rotate_bonds(lattice, wave, 1, h); });
      case Part::Q:
        return on_each_wave([&](const Wave& wave) { shear(model, view, wave.q, wave.p, h); });
      case Part::P:
        return on_each_wave([&](const Wave& wave) { shear(model, view, wave.p, wave.q, -h); });
    }
    unknown_case();
  }

 private:
  const Program& program_;
  std::map<double, std::vector<Complex>> kernels_;
  std::vector<Complex> cell_;
  // In steps: how far the on-site flows and the hops have come since step_.
  std::int64_t step_ = 0;
  double on_site_ = 0;
  double hops_ = 0;
};

class ReferenceEngine final : public HostEngine {
 public:
  ReferenceEngine(const Program& program, Ensemble ensemble, int threads)
      : HostEngine(program, std::move(ensemble), {threads}) {
    if (program_.dense()) dense_.emplace(program_);
  }

  [[nodiscard]] std::string description() const override {
    return dense_ ? "reference, dense" : "reference";
  }

 private:
  void take_way(const Passage& way, const StateView& view, double floor) const override {
    take_reference_way(program_, way, view, floor, ensemble_.step);
  }

  void take_noise(std::int64_t r, std::int64_t step, int half) {
    take_reference_noise(program_, view_of(ensemble_.state, r), ensemble_.number[r], step, half);
  }

  void take_dense_step(std::int64_t step) {
    std::vector flows(ensemble_.size(), PlainFlows(program_));
    for (std::int64_t r = 0; r < ensemble_.size(); ++r) {
      flows[r].start_at(step, true);
      take_noise(r, step, 0);
    }
    for (std::size_t index = 0; const Flow& flow : program_.step.flows) {
      if (flow.part == Part::H) dense_->apply(index++, ensemble_.state);
      for (std::int64_t r = 0; r < ensemble_.size(); ++r)
        flow.part == Part::H ? flows[r].note(flow)
                             : flows[r].apply(flow, view_of(ensemble_.state, r));
    }
    for (std::int64_t r = 0; r < ensemble_.size(); ++r) {
      end_step(ensemble_, r);
      take_noise(r, step, 1);
    }
  }

  void take_steps(std::int64_t steps) override {
    const std::int64_t end = ensemble_.step + steps;
    if (dense_) {
      for (std::int64_t step = ensemble_.step; step < end; ++step) take_dense_step(step);
      return;
    }
    in_parallel(ensemble_.size(), threads_, [&](std::int64_t r) {
      PlainFlows flows(program_);
      for (std::int64_t step = ensemble_.step; step < end; ++step) {
        flows.start_at(step, true);
        take_noise(r, step, 0);
        for (const Flow& flow : program_.step.flows) flows.apply(flow, view_of(ensemble_.state, r));
        end_step(ensemble_, r);
        take_noise(r, step, 1);
      }
    });
  }

  std::optional<DenseHopping> dense_;
};

}  // namespace

void take_reference_way(const Program& program, const Passage& way, const StateView& view,
                        double floor, std::int64_t step) {
  PlainFlows flows(program);
  flows.start_at(step, &way == &program.way_out);
  for (const Flow& flow : way.flows) {
    flows.apply(flow, view);
    if (way.reach > 0) flush(view, floor);
  }
}

std::unique_ptr<ProgramEngine> make_reference_engine(const Program& program, Ensemble ensemble,
                                                     int threads) {
  pick_engine(Backend::reference, program.features());
  return std::make_unique<ReferenceEngine>(program, std::move(ensemble), threads);
}

}  // namespace ddnls::cpu
