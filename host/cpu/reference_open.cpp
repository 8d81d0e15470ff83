#include "cpu/reference_open.hpp"

#include <Random123/philox.h>

#include <complex>
#include <numbers>

#include "arithmetic/scalar_open.hpp"
#include "model/neighbours.hpp"

namespace ddnls::cpu {
namespace {

/// q + ip
using Amplitude = std::complex<double>;
using Amplitudes = std::vector<std::vector<Amplitude>>;  // [wave, site]

double value_or_zero(const StateView& view, int table, std::int64_t l) {
  return view.table(table) != nullptr ? view.table(table)[l] : 0;
}

/// The nonlinear shift, or its integral over a flow, and the derivative of that by |psi|^2.
struct Shift {
  double value;
  double slope;
};

Shift shift_at(const Nonlinearity& term, double w) {
  const double load = 1 + term.saturation() * w;
  if (term.sigma == 2) return {term.beta * w / load, term.beta / (load * load)};
  const double value = term.beta * std::pow(w, term.sigma / 2);
  return {value, std::isnormal(w) ? term.sigma / 2 * value / w : 0};
}

/// While |psi|^2 falls as exp(-2 gamma t).
Shift shift_integral(const Nonlinearity& term, double w, double gamma, double h) {
  const double time = gamma == 0 ? h : -std::expm1(-term.sigma * gamma * h) / (term.sigma * gamma);
  const Shift first = shift_at(term, w);
  const double s = term.saturation();
  if (s == 0 || gamma == 0) return {first.value * time, first.slope * time};
  const double last = 1 + s * w * std::exp(-2 * gamma * h);
  return {term.beta * std::log1p(2 * gamma * time * s * w / last) / (2 * gamma * s),
          term.beta * time / ((1 + s * w) * last)};
}

Amplitude normal_pair(std::uint64_t key, std::int64_t number, std::int64_t l, std::int64_t step) {
  const auto half = [](std::uint64_t word, unsigned shift) {
    return static_cast<std::uint32_t>(word >> shift);
  };
  const std::uint64_t label = scalar::site_label(number, l);
  const philox4x32_ctr_t counter{{half(label, 0), half(label, 32), half(step, 0), half(step, 32)}};
  const philox4x32_key_t halves{{half(key, 0), half(key, 32)}};
  const philox4x32_ctr_t bits = philox4x32(counter, halves);
  const auto uniform = [&](int i) {
    return static_cast<double>((std::uint64_t{bits.v[i]} << 32U | bits.v[i + 1]) >> 12U) * 0x1p-52;
  };
  return std::polar(std::sqrt(-2 * std::log(uniform(0) + 0x1p-53)),
                    -2 * std::numbers::pi * uniform(2));
}

void multiply(const WaveView<double>& wave, std::int64_t l, Amplitude factor, Amplitude more = 0) {
  const Amplitude z = Amplitude(wave.q[l], wave.p[l]) * factor + more;
  wave.q[l] = z.real();
  wave.p[l] = z.imag();
}

/// The baths' drift of the orbit, and its derivative along each deviation.
Amplitudes bath_drift(const Model& model, const StateView& view, const Amplitudes& waves) {
  Amplitudes drift(waves.size(), std::vector<Amplitude>(view.sites));
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const double kappa = view.table(site_table::bath)[l];
    const Amplitude z = waves[0][l];
    const Shift shift = shift_at(model.nonlinearity.at(view, l), std::norm(z) / 2);
    for (std::size_t w = 0; w < waves.size() && kappa != 0; ++w) {
      Amplitude force = (model.lattice.potential(view.epsilon, l) + shift.value -
                         view.table(site_table::chemical_potential)[l]) *
                        waves[w][l];
      if (w > 0) force += shift.slope * (std::conj(z) * waves[w][l]).real() * z;
      for_each_bond_of(model, view, l, [&](const Neighbour& other) {
        force += Amplitude(other.re, other.im) * waves[w][other.site];
      });
      drift[w][l] = -kappa * force;
    }
  }
  return drift;
}

/// Heun's step.
void bathe(const Program& program, const StateView& view, std::int64_t number, std::int64_t step,
           int half) {
  const double h = program.tau / 2;
  Amplitudes guess(view.waves());
  for (int w = 0; w < view.waves(); ++w) {
    for (std::int64_t l = 0; l < view.sites; ++l)
      guess[w].emplace_back(view.wave(w).q[l], view.wave(w).p[l]);
  }
  const Amplitudes first = bath_drift(program.model, view, guess);
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const Amplitude kick = std::sqrt(2 * view.table(site_table::bath)[l] *
                                     view.table(site_table::temperature)[l] * h) *
                           normal_pair(program.open.bath_keys[half], number, l, step);
    multiply(view.wave(0), l, 1, kick);
    for (int w = 0; w < view.waves(); ++w) guess[w][l] += h * first[w][l] + (w == 0 ? kick : 0);
  }
  const Amplitudes second = bath_drift(program.model, view, guess);
  for (int w = 0; w < view.waves(); ++w) {
    for (std::int64_t l = 0; l < view.sites; ++l)
      multiply(view.wave(w), l, 1, h / 2 * (first[w][l] + second[w][l]));
  }
}

}  // namespace

void take_reference_on_site(const Program& program, const StateView& view, bool with_potential,
                            long double start, double h) {
  const Model& model = program.model;
  std::vector<double> drives;
  for (int k = 0; const long double omega : program.drive_frequency) {
    const long double middle = omega * (start + h / 2) +
                               2 * std::numbers::pi_v<long double> * program.open.first_turns[k++];
    drives.push_back(static_cast<double>(std::cos(middle) *
                                         (omega == 0 ? h : 2 * std::sin(omega * h / 2) / omega)));
  }
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const double gamma = value_or_zero(view, site_table::loss, l);
    const Amplitude z(view.q[l], view.p[l]);
    const Shift shift = shift_integral(model.nonlinearity.at(view, l), view.weight(l), gamma, h);
    double angle =
        (with_potential ? model.lattice.potential(view.epsilon, l) : 0) * h + shift.value;
    for (int k = 0; k < std::ssize(drives); ++k)
      angle += drives[k] * view.table(site_table::drive_1 + k)[l];
    const Amplitude factor = std::polar(std::exp(-gamma * h), -angle);
    multiply(view.wave(0), l, factor);
    for (int w = 1; w < view.waves(); ++w) {
      const double change =
          shift.slope * (z.real() * view.wave(w).q[l] + z.imag() * view.wave(w).p[l]);
      multiply(view.wave(w), l, factor, Amplitude(0, -change) * z * factor);
    }
  }
}

void take_reference_source(const StateView& view, double h) {
  for (std::int64_t l = 0; l < view.sites && view.table(site_table::source_re) != nullptr; ++l) {
    const Amplitude f(view.table(site_table::source_re)[l], view.table(site_table::source_im)[l]);
    multiply(view.wave(0), l, 1, Amplitude(0, -std::numbers::sqrt2 * h) * f);
  }
}

void take_reference_noise(const Program& program, const StateView& view, std::int64_t number,
                          std::int64_t step, int half) {
  const Model& model = program.model;
  if (half == 0 && model.has(site_table::bath)) bathe(program, view, number, step, half);
  for (std::int64_t l = 0; l < view.sites && model.dephasing != 0; ++l) {
    const Amplitude pair = normal_pair(program.open.dephasing_key, number, l, step);
    const double angle =
        std::sqrt(model.dephasing * program.tau / 2) * (half == 0 ? pair.real() : pair.imag());
    for (int w = 0; w < view.waves(); ++w) multiply(view.wave(w), l, std::polar(1.0, -angle));
  }
  if (half == 1 && model.has(site_table::bath)) bathe(program, view, number, step, half);
}

}  // namespace ddnls::cpu
