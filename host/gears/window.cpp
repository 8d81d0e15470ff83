#include "gears/window.hpp"

#include <algorithm>

#include "model/geometry.hpp"

namespace ddnls::gears {
namespace {

/// Sites between the packet and a guard zone, when a window is widened.
constexpr std::int64_t slack = 16;
/// The |psi|^2 at which a deviation has reached a site. Its largest component is about 1.
constexpr double deviation_level = 1e-4;

/// The |psi|^2 at which the packet has reached a site.
double orbit_level(const Parameters& parameters, const Memory& memory) {
  return std::min(1e-8, *parameters.tolerance / 100) * memory.initial_norm;
}

/// From the first to the last site of `window` that `holds`.
template <class Predicate>
Span extent(const Span& window, const Predicate& holds) {
  std::int64_t first = window.first;
  std::int64_t last = window.end() - 1;
  while (first < last && !holds(first)) ++first;
  while (last > first && !holds(last)) --last;
  return {first, last - first + 1};
}

double deviation_weight(const Chain& chain, std::int64_t l) {
  return chain.deviations > 0 ? (chain.dq[l] * chain.dq[l] + chain.dp[l] * chain.dp[l]) / 2 : 0;
}

/// A window that holds the sites from `first` to before `end`, as far as the lattice has them. It
/// begins at an even site, which keeps the parity of the bonds.
Span covering(const Lattice& lattice, std::int64_t first, std::int64_t end) {
  const Span whole{0, lattice.sites};
  if (lattice.ring() && (first < 0 || end > lattice.sites)) return whole;
  first = std::max<std::int64_t>(first, 0) / 2 * 2;
  end = std::min(end, lattice.sites);
  // Whole pairs of rows in the widest vectors.
  const std::int64_t sites = round_up_coarsely(round_up(end - first, 16), 5);
  if (sites + 1 >= lattice.sites) return whole;
  first = std::max<std::int64_t>(first - (sites - (end - first)) / 4 * 2, 0);
  if (first + sites <= lattice.sites) return {first, sites};
  first = (lattice.sites - sites) / 2 * 2;
  return {first, lattice.sites - first};
}

/// Whether a wave would be wrongly turned back at that end of the window.
bool is_false_end(const Lattice& lattice, const Span& window, int end) {
  if (lattice.ring()) return window.sites < lattice.sites;
  return end == 0 ? window.first > 0 : window.end() < lattice.sites;
}

void remember(const Span& reached, Memory& memory) {
  memory.first_reached = static_cast<double>(reached.first);
  memory.last_reached = static_cast<double>(reached.end() - 1);
}

}  // namespace

Span first_window(const Parameters& parameters, const Chain& chain, Memory& memory) {
  const Span reached = extent({0, chain.sites}, [&](std::int64_t l) {
    return chain.q[l] != 0 || chain.p[l] != 0 || deviation_weight(chain, l) > 0;
  });
  remember(reached, memory);
  return covering(model_of(parameters).lattice, reached.first - guard - slack,
                  reached.end() + guard + slack);
}

bool nears_end(const Parameters& parameters, const Span& window, const Peaks& peaks,
               const Memory& memory) {
  for (const int end : {0, 1}) {
    if (is_false_end(model_of(parameters).lattice, window, end) &&
        (peaks.orbit[end] > orbit_level(parameters, memory) ||
         peaks.deviation[end] > deviation_level))
      return true;
  }
  return false;
}

Span plan_window(const Parameters& parameters, const Span& window, const Chain& chain,
                 Memory& memory) {
  const Lattice lattice = model_of(parameters).lattice;
  if (window.sites == lattice.sites) return window;
  const double level = orbit_level(parameters, memory);
  const Span reached = extent(window, [&](std::int64_t l) {
    return chain.weight(l) > level || deviation_weight(chain, l) > deviation_level;
  });
  // The packet is taken to go on as it has since the last plan.
  const std::int64_t gained[] = {
      std::max<std::int64_t>(0, static_cast<std::int64_t>(memory.first_reached) - reached.first),
      std::max<std::int64_t>(0,
                             reached.end() - 1 - static_cast<std::int64_t>(memory.last_reached))};
  remember(reached, memory);
  const std::int64_t first = reached.first - guard - gained[0];
  const std::int64_t end = reached.end() + guard + gained[1];
  if ((first >= window.first || !is_false_end(lattice, window, 0)) &&
      (end <= window.end() || !is_false_end(lattice, window, 1)))
    return window;
  return covering(lattice, std::min(window.first, first - slack),
                  std::max(window.end(), end + slack));
}

}  // namespace ddnls::gears
