#include "samples/ends.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace ddnls {
namespace {

/// With this share of the norm on the outer sites, the ends begin to show in m2.
constexpr double visible_share = 1e-6;
/// A site is empty below this share of the mean |psi|^2.
constexpr double faint = 0.01;

/// Whether no tenth of the lattice is empty, so that the state is no packet.
bool fills_lattice(std::span<const double> weights) {
  const std::size_t sites = weights.size();
  const double empty =
      faint * std::reduce(weights.begin(), weights.end()) / static_cast<double>(sites);
  const std::size_t wide = std::max<std::size_t>(2, sites / 10);
  std::size_t gap = 0;
  for (std::size_t l = 0; l < sites + wide && gap < wide; ++l)
    gap = weights[l % sites] < empty ? gap + 1 : 0;
  return gap < wide;
}

}  // namespace

EndShares end_shares(const Totals& orbit) {
  return {orbit.first_end / orbit.norm, (orbit.edge - orbit.first_end) / orbit.norm};
}

EndShares end_shares(const Lattice& lattice, std::span<const double> weights) {
  const std::int64_t width = lattice.edge_width();
  const double norm = std::reduce(weights.begin(), weights.end());
  return {std::reduce(weights.begin(), weights.begin() + width) / norm,
          std::reduce(weights.end() - width, weights.end()) / norm};
}

EndShares end_limits(const Lattice& lattice, std::span<const double> weights) {
  const EndShares initial = end_shares(lattice, weights);
  const double even_share =
      static_cast<double>(lattice.edge_width()) / static_cast<double>(weights.size());
  if (std::max(initial[0], initial[1]) > std::min(visible_share, faint * even_share) &&
      fills_lattice(weights)) {
    constexpr double never = std::numeric_limits<double>::infinity();
    return {never, never};
  }
  // A packet may be put at a fixed end on purpose. At the seam of a ring its moments are wrong.
  const auto limit = [&](double share) {
    return !lattice.ring() && share > visible_share ? 100 * share : visible_share;
  };
  return {limit(initial[0]), limit(initial[1])};
}

}  // namespace ddnls
