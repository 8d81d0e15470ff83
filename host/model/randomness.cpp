#include "model/randomness.hpp"

#include <algorithm>
#include <cmath>

namespace ddnls {
namespace {

/// Uniform disorder from about W = 0.02 up has larger third differences. It then scatters the
/// frequencies far more than any step detunes them.
constexpr double smooth_difference = 0.03, plain_disorder = 0.1;
constexpr std::int64_t longest_lag = 32, most_differences = 32, fewest_differences = 5;

/// Third differences vanish for a ladder or a trap at any lag, and for a pattern at its period.
/// Walls and defects spoil a few of them.
bool is_rough(const double* line, std::int64_t stride, std::int64_t side, std::int64_t place) {
  for (std::int64_t lag = 1; lag <= longest_lag && side - 3 * lag >= fewest_differences; ++lag) {
    const std::int64_t count = std::min(most_differences, side - 3 * lag);
    const std::int64_t first =
        std::clamp<std::int64_t>(place - (count + 3 * lag) / 2, 0, side - 3 * lag - count);
    std::int64_t smooth = 0;
    for (std::int64_t l = first; l < first + count; ++l) {
      const auto at = [&](int k) { return line[(l + k * lag) * stride]; };
      smooth += std::abs(at(3) - at(0) - 3 * (at(2) - at(1))) < smooth_difference ? 1 : 0;
    }
    if (4 * smooth >= 3 * count) return false;
  }
  return true;
}

}  // namespace

bool is_random(const Parameters& parameters) {
  return std::max(parameters.disorder.value_or(0), parameters.hopping_disorder.value_or(0)) >=
         plain_disorder;
}

bool is_random(const Parameters& parameters, const ConstStateView& view, std::int64_t site) {
  if (is_random(parameters)) return true;
  const Lattice lattice = lattice_of(parameters);
  if (lattice.is_matrix()) {
    // A site's own numbers are its potential and the sum of its row.
    std::vector<double> own = potential_of(lattice, {view.epsilon, view.epsilon + view.sites});
    for (std::int64_t l = 0; l < view.sites; ++l) {
      for (const Link& link : lattice.graph()->row(l)) own[l] += link.re / 2;
    }
    return view.sites - 3 >= fewest_differences && is_rough(own.data(), 1, view.sites, site);
  }
  bool judged = false;
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    if (lattice.side[axis] - 3 < fewest_differences) continue;
    const std::int64_t place = lattice.point(site).at[axis];
    const std::int64_t stride = lattice.stride(axis);
    const auto rough = [&](const double* table) {
      return table != nullptr &&
             is_rough(table + site - place * stride, stride, lattice.side[axis], place);
    };
    if (!rough(view.epsilon) && std::ranges::none_of(view.bonds, rough)) return false;
    judged = true;
  }
  return judged;
}

}  // namespace ddnls
