#include "gears/open_steps.hpp"

#include <algorithm>
#include <cmath>

#include "gears/rules.hpp"
#include "model/neighbours.hpp"
#include "schemes/linear_flow.hpp"

namespace ddnls::gears {
namespace {

/// A site sheds its norm at this rate at least, into its neighbours or by its own nonlinearity.
constexpr double slowest_rate = 0.25;

double term_at(const ConstStateView& view, int table, std::int64_t l) {
  return view.table(table) != nullptr ? view.table(table)[l] : 0;
}

/// Within a few percent, the least |psi|^2 that is enough.
template <class Enough>
double least_weight(const Enough& enough) {
  double low = 1e-40;
  double high = 1e40;
  for (int i = 0; i < 12; ++i) {
    const double middle = std::sqrt(low * high);
    (enough(middle) ? high : low) = middle;
  }
  return high;
}

std::vector<double> foreseen_weights(const Model& model, const ConstStateView& view) {
  std::vector<double> weights(view.sites);
  const double radius = model.lattice.hopping_radius(strongest_bond(model.lattice, view));
  double hottest = 0;
  double mu = -HUGE_VAL;
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (term_at(view, site_table::bath, l) == 0) continue;
    hottest = std::max(hottest, view.table(site_table::temperature)[l]);
    mu = std::max(mu, view.table(site_table::chemical_potential)[l]);
  }
  for (std::int64_t l = 0; l < view.sites && model.is_fed(); ++l) {
    const Nonlinearity term = model.nonlinearity.at(view, l);
    const double potential = model.lattice.potential(view.epsilon, l);
    if (std::isfinite(mu)) {
      // Equipartition: |psi|^2 times the frequency above mu is the temperature.
      const bool confines = term.beta > 0 && term.saturation() == 0;
      weights[l] = least_weight([&](double w) {
        const double above = potential - radius / 2 - mu + std::abs(term.shift(w));
        return w * std::max(above, slowest_rate) >= hottest && (above >= 0 || !confines);
      });
    }
    const double re = term_at(view, site_table::source_re, l);
    const double im = term_at(view, site_table::source_im, l);
    if (re == 0 && im == 0) continue;
    const double decay = std::max(term_at(view, site_table::loss, l), 0.0) + slowest_rate;
    weights[l] += least_weight([&](double w) {
      const double detuning = std::max(std::abs(term.shift(w)) - radius - std::abs(potential), 0.0);
      return w * (detuning * detuning + decay * decay) >= re * re + im * im;
    });
  }
  return weights;
}

/// By how much the drives can part the frequencies of two sites.
double drive_jump(const ConstStateView& view, std::int64_t l, std::int64_t m) {
  double jump = 0;
  for (int t = site_table::drive_1; t <= site_table::drive_4; ++t)
    jump += std::abs(term_at(view, t, l) - term_at(view, t, m));
  return jump;
}

}  // namespace

void foresee_filling(const Model& model, const StateView& view) {
  if (!model.is_fed()) return;
  const std::vector<double> weights = foreseen_weights(model, view);
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (view.weight(l) >= weights[l]) continue;
    scalar::Site site{std::sqrt(2 * weights[l]), 0};
    scalar::apply_turn(
        site, scalar::reduce_angle(0x1p-30 * static_cast<double>(scalar::mixed(l) >> 32U)));
    view.q[l] = site.q;
    view.p[l] = site.p;
  }
}

// Between two halves of noise, the coherence of a bond decays at a rate a and turns at a frequency
// b. Taking the noise in lumps raises the current that it carries by (a^2 + b^2) tau^2 / 12. Heun's
// step changes a site's density by (a tau)^2 / 16, where a is then the site's own rate.
double noise_bias(const Parameters& parameters, const ConstStateView& view, double share) {
  const Model model = model_of(parameters);
  if (!model.is_noisy()) return 0;
  const Lattice& lattice = model.lattice;
  const double radius = lattice.hopping_radius(bond_bound(parameters, view));
  std::vector<double> shifts = foreseen_weights(model, view);
  std::vector<double> rates(view.sites);
  for (std::int64_t l = 0; l < view.sites; ++l) {
    shifts[l] = model.nonlinearity.at(view, l).shift(std::max(shifts[l], share * view.weight(l)));
    const double above = lattice.potential(view.epsilon, l) + shifts[l] -
                         term_at(view, site_table::chemical_potential, l);
    rates[l] = term_at(view, site_table::bath, l) *
                   (std::abs(above) + parameters.power * std::abs(shifts[l]) + radius) +
               rules::dephasing_rate * model.dephasing +
               std::abs(term_at(view, site_table::loss, l));
  }
  const double drive = fastest_drive(parameters);
  double largest = 0;
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (model.dephasing == 0 && view.table(site_table::bath)[l] == 0) continue;
    const auto include = [&](std::int64_t m, double rate) {
      const double jump =
          std::abs(lattice.potential(view.epsilon, l) - lattice.potential(view.epsilon, m)) +
          std::abs(shifts[l]) + drive_jump(view, l, m) + drive;
      largest = std::max(largest, rate * rate / 16 + (radius * radius + jump * jump) / 12);
    };
    include(l, rates[l]);
    for_each_bond_of(model, view, l, [&](const Neighbour& other) {
      if (other.re != 0 || other.im != 0) include(other.site, rates[l] + rates[other.site]);
    });
  }
  return largest;
}

double longest_open_step(const Parameters& parameters, const ConstStateView& view, double share) {
  return std::min(std::sqrt(rules::bias_share * parameters.tolerance.value() /
                            noise_bias(parameters, view, share)),
                  rules::widest_drive_turn / fastest_drive(parameters));
}

double fastest_drive(const Parameters& parameters) {
  double fastest = 0;
  for (const double omega : parameters.drive_frequency)
    fastest = std::max(fastest, std::abs(omega));
  return fastest;
}

Sharpest sharpest_terms(const Model& model, const ConstStateView& view) {
  Sharpest sharpest;
  for (std::int64_t l = 0; l < view.sites && model.has_open_flow(); ++l) {
    const double loss = term_at(view, site_table::loss, l);
    double rate = std::abs(loss);
    for_each_bond_of(model, view, l, [&](const Neighbour& other) {
      rate = std::max(rate, std::abs(loss - term_at(view, site_table::loss, other.site)) +
                                drive_jump(view, l, other.site));
    });
    if (rate > sharpest.rate) sharpest = {rate, l};
  }
  return sharpest;
}

void remove_noise(Parameters& parameters, State& state) {
  if (!model_of(parameters).is_noisy()) return;
  parameters.dephasing.reset();
  state.bath = state.temperature = state.chemical_potential = {};
  parameters.site_tables = further_tables_in(state);
}

}  // namespace ddnls::gears
