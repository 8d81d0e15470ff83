#include "gears/faint_waves.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "cpu/vector_target.hpp"

namespace ddnls::gears {
namespace {

/// Consecutive sites along an axis, with the bond from each to the next.
struct Line {
  std::vector<double> epsilon;
  std::vector<double> bonds;

  /// Whether the solutions of the linear equation at that frequency grow by e^growth along it.
  [[nodiscard]] bool stops(double frequency, double growth) const {
    double solutions[2][2] = {{1, 0}, {0, 1}};  // each at a site, and at the one before
    double halvings = 0;
    for (std::size_t l = 1; l < epsilon.size(); ++l) {
      double largest = 0;
      for (auto& [here, before] : solutions) {
        const double next = ((epsilon[l] - frequency) * here - bonds[l - 1] * before) / bonds[l];
        before = std::exchange(here, next);
        largest = std::max({largest, std::abs(here), std::abs(before)});
      }
      if (!std::isfinite(largest)) return true;
      if (largest < 0x1p8) continue;
      for (auto& solution : solutions)
        for (double& value : solution) value *= 0x1p-8;
      if ((halvings += 8) * std::numbers::ln2 >= growth) return true;
    }
    return false;
  }

  [[nodiscard]] bool lets_waves_through(double rate) const {
    const double mean = rate * static_cast<double>(epsilon.size());
    const double growth = mean - rules::chance * std::sqrt(mean);
    std::vector<double> sorted = epsilon;
    std::ranges::sort(sorted);
    const double reach = 2 * *std::ranges::max_element(bonds);
    const double low = sorted[sorted.size() / rules::outliers_one_in] - reach;
    const double high =
        sorted[sorted.size() * (rules::outliers_one_in - 1) / rules::outliers_one_in] + reach;
    for (int k = 0; k < rules::frequencies_tried; ++k) {
      if (!stops(low + (high - low) * (k + 0.5) / rules::frequencies_tried, growth)) return true;
    }
    return false;
  }
};

Line line_from(const Lattice& lattice, const StateView& view, std::int64_t l, int axis,
               bool forward) {
  Line line;
  while (std::ssize(line.epsilon) <
         std::min<std::int64_t>(rules::longest_line, lattice.side[axis])) {
    const std::int64_t place = lattice.point(l).at[axis];
    const std::int64_t next =
        forward ? lattice.after(l, place, axis) : lattice.before(l, place, axis);
    if (next == Lattice::none) break;
    const double* const bonds = view.bonds[axis];
    line.epsilon.push_back(view.epsilon[l]);
    line.bonds.push_back(bonds != nullptr ? std::abs(bonds[forward ? l : next]) : 1);
    l = next;
  }
  return line;
}

double second_moment(const Model& model, const StateView& view) {
  return cpu::chosen_target().sum_over_sites(orbit_of(model, view), true).m2;
}

bool sheds_brightly(const Parameters& parameters, const Model& model, const StateView& view) {
  // A flat band, or a gap, may hold all of it.
  return model.lattice.stencil == nullptr && !is_epsilon_given(parameters) &&
         !is_packet_given(parameters) && !parameters.energy_density &&
         model.lattice.sites <= rules::bright_sites &&
         std::abs(strongest_term(model.nonlinearity, view).shift(*parameters.density)) <=
             rules::trapping_shift * 2 * model.lattice.hopping_radius();
}

}  // namespace

bool is_transparent(const Parameters& parameters, const Region& window, const StateView& view) {
  const Lattice lattice = lattice_of(parameters);
  // A line tells nothing of a cell's bands, or of an edge state.
  if (lattice.stencil != nullptr) return true;
  for (int end = 0; end < 2 * lattice.dimensions; ++end) {
    Point middle{};
    for (int axis = 0; axis < max_axes; ++axis)
      middle.at[axis] = window[axis].first + window[axis].sites / 2;
    const Line line = line_from(lattice, view, lattice.site_at(middle), end / 2, end % 2 == 1);
    if (window[end / 2].sites < lattice.side[end / 2] && !line.epsilon.empty() &&
        line.lets_waves_through(rules::opaque_rate[lattice.dimensions - 1]))
      return true;
  }
  return false;
}

double faint_wave_share(const Parameters& parameters, const Region& window,
                        const StateView& finished, const Memory& memory) {
  const Model model = window_model(parameters, window);
  if (window == lattice_of(parameters).whole() || sheds_brightly(parameters, model, finished))
    return 1;
  const double faintest = followed_share(parameters, window);
  if (memory.transparent) return faintest;
  const double half =
      static_cast<double>(std::max({window[0].sites, window[1].sites, window[2].sites})) / 2;
  return std::max(faintest, rules::part_of_m2 * second_moment(model, finished) / (half * half));
}

bool is_trapped(const Parameters& parameters, const Region& window, const StateView& finished,
                double gap) {
  const Model model = window_model(parameters, window);
  return gap > rules::trapping_gap && *parameters.tolerance < rules::trapped_tolerance &&
         !sheds_brightly(parameters, model, finished) &&
         second_moment(model, finished) < rules::trapped_m2;
}

double followed_share(const Parameters& parameters, const Region& window) {
  return rules::faintest_wave * *parameters.tolerance * *parameters.tolerance /
         static_cast<double>(lattice_of(parameters).sites_in(window));
}

}  // namespace ddnls::gears
