#include "model/excerpt.hpp"

#include <cmath>
#include <map>

namespace ddnls {
namespace {

/// An excerpt has about so many links for each site that it may have, or else fewer sites.
constexpr double links_a_site = 6;

/// Up to `count` sites, shell by shell, and within a shell by the strength of their bonds.
std::vector<std::int64_t> nearest_sites(const Graph& graph, std::int64_t site, std::int64_t count) {
  std::vector<std::int64_t> sites{site};
  std::vector<bool> taken(graph.size());
  taken[site] = true;
  for (std::size_t next = 0; next < sites.size() && std::ssize(sites) < count; ++next) {
    std::multimap<double, std::int64_t> by_strength;
    for (const Link& link : graph.row(sites[next]))
      by_strength.emplace(-link.re * link.re - link.im * link.im, link.to);
    for (const auto& [strength, other] : by_strength) {
      if (!taken[other] && std::ssize(sites) < count) sites.push_back(other);
      taken[other] = true;
    }
  }
  std::ranges::sort(sites);
  return sites;
}

std::shared_ptr<Graph> graph_among(const Graph& graph, std::span<const std::int64_t> sites,
                                   double factor) {
  std::vector<Place> places;
  std::vector<Graph::Entry> entries;
  for (const std::int64_t l : sites) {
    for (Link link : graph.row(l)) {
      const auto other = std::ranges::lower_bound(sites, link.to);
      if (other == sites.end() || *other != link.to) continue;
      link.re *= factor;
      if (link.to != l) link.im *= factor;
      link.to = static_cast<std::int32_t>(other - sites.begin());
      entries.push_back({static_cast<std::int32_t>(places.size()), link});
    }
    places.push_back(graph.places[l]);
  }
  auto part = std::make_shared<Graph>(Stencil{.coordinates = graph.coordinates}, std::move(places),
                                      std::move(entries), graph.name);
  // It must take the same flows as the whole.
  part->real = graph.real;
  part->hermitian = graph.hermitian;
  part->has_hermitian_bonds = graph.has_hermitian_bonds;
  return part;
}

}  // namespace

Excerpt::Excerpt(const Parameters& whole, std::int64_t site, std::int64_t most_sites)
    : whole_(lattice_of(whole)), region_(whole_.around(site, most_sites)) {
  parameters = on_lattice(whole, whole_.part(region_));
  if (!whole_.is_matrix()) return;
  const Graph& graph = *whole_.graph();
  const double links = links_a_site * static_cast<double>(most_sites);
  const auto count = static_cast<std::int64_t>(
      std::min<double>(static_cast<double>(most_sites),
                       std::max(links / std::max(graph.degree(), 1.0), std::sqrt(links))));
  if (graph.size() <= count) return;
  sites_ = nearest_sites(graph, site, count);
  std::shared_ptr<Graph> part = graph_among(graph, sites_, 1);
  if (part->radius > 0) {
    // A random matrix's radius grows as the root of its size.
    const double factor = std::min(
        {graph.radius / part->radius, graph.unsigned_radius / part->unsigned_radius,
         std::sqrt(static_cast<double>(graph.size()) / static_cast<double>(part->size()))});
    if (factor > 1) part = graph_among(graph, sites_, factor);
  }
  parameters.sites = part->size();
  parameters.lattice = Graph::handle(std::move(part));
}

void Excerpt::append(State& state, StateView view, double zero) const {
  view.deviations = 0;
  if (sites_.empty()) return ddnls::append(state, whole_, view, region_, zero);
  for (const std::int64_t l : sites_) ddnls::append(state, {whole_.sites}, view, {{{l, 1}}}, zero);
  state.sites = std::ssize(sites_);
}

}  // namespace ddnls
