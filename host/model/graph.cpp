#include "model/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "arithmetic/scalar_arithmetic.hpp"
#include "ddnls/error.hpp"
#include "model/limits.hpp"

namespace ddnls {
namespace {

/// H counts as Hermitian, or as real, if it is so within this share of its largest entry. A matrix
/// that was computed has such errors.
constexpr double rounding_share = 1e-13;

auto column_of(const Link& link) {
  return std::tuple(link.cell[0], link.cell[1], link.cell[2], link.to);
}

/// Where the link back from the end of this one would be.
auto column_back(std::int32_t from, const Link& link) {
  return std::tuple(-link.cell[0], -link.cell[1], -link.cell[2], from);
}

double size_of(const Link& link) { return std::sqrt(link.re * link.re + link.im * link.im); }

void require_finite(double value, const char* what, std::int64_t place) {
  if (std::abs(value) <= limits::largest_value) return;
  throw InputError(fmt::format("{} of site {} (from 0) is {}; it must be finite, and at most {:g}",
                               what, place, value, limits::largest_value));
}

/// Sorts the entries into rows, and moves the real part of the diagonal to the places.
void fill_rows(Graph& graph, std::vector<Graph::Entry> entries) {
  const auto key = [](const Graph::Entry& entry) {
    return std::pair(entry.from, column_of(entry.link));
  };
  if (!std::ranges::is_sorted(entries, {}, key)) std::ranges::stable_sort(entries, {}, key);
  graph.all_links.reserve(entries.size());
  auto entry = entries.begin();
  for (std::int32_t place = 0; place <= graph.size(); ++place) {
    Place& own = graph.all_places[place];
    own.first_link = std::ssize(graph.all_links);
    while (entry != entries.end() && entry->from == place) {
      const auto first = entry;
      Link link = first->link;
      for (++entry; entry != entries.end() && key(*entry) == key(*first); ++entry) {
        link.re += entry->link.re;
        link.im += entry->link.im;
      }
      for (const double part : {link.re, link.im}) require_finite(part, "an entry", place);
      if (link.to == place && !link.leaves_cell()) own.on_site += std::exchange(link.re, 0);
      if (link.re != 0 || link.im != 0) graph.all_links.push_back(link);
    }
    require_finite(own.on_site, "the on-site energy", place);
    for (const double x : own.position) require_finite(x, "the position", place);
  }
  graph.places = graph.all_places.data();
  graph.links = graph.all_links.data();
}

/// Finds whether H is real and Hermitian, and takes out what only rounding has left.
void settle_symmetry(Graph& graph) {
  for (const Link& link : graph.all_links)
    graph.strongest = std::max(graph.strongest, size_of(link));
  const double noise = rounding_share * graph.strongest;
  graph.real = std::ranges::all_of(graph.all_links,
                                   [&](const Link& link) { return std::abs(link.im) <= noise; });
  // Calls visit(link, the link back or null) until it returns false.
  const auto all_pairs = [&](const auto& visit) {
    for (std::int32_t place = 0; place < graph.size(); ++place) {
      for (const Link& link : graph.row(place)) {
        if (!visit(graph.all_links[&link - graph.links], graph.link_back(place, link)))
          return false;
      }
    }
    return true;
  };
  const auto is_mirrored = [&](const Link& link, const Link* back) {
    const Link other = back != nullptr ? *back : Link();
    return std::abs(link.re - other.re) <= noise && std::abs(link.im + other.im) <= noise;
  };
  graph.hermitian = all_pairs(is_mirrored);
  graph.has_hermitian_bonds = graph.hermitian || all_pairs([&](const Link& link, const Link* back) {
                                return back == &link || is_mirrored(link, back);
                              });
  if (graph.hermitian) {
    all_pairs([](Link& link, const Link* back) {
      if (back == nullptr || back == &link) {
        link.re = link.im = 0;
      } else if (link.is_reversed(back->to)) {
        link.re = back->re;
        link.im = -back->im;
      }
      return true;
    });
  }
  // What has become 0 goes, so that the stored links make the same graph again.
  std::int64_t kept = 0;
  for (std::int64_t place = 0; place < graph.size(); ++place) {
    const std::span row = graph.row(place);
    graph.all_places[place].first_link = kept;
    for (Link link : row) {
      link.im = graph.real ? 0 : link.im + 0.0;
      if (link.re != 0 || link.im != 0) graph.all_links[kept++] = link;
    }
  }
  graph.all_links.resize(graph.all_places.back().first_link = kept);
}

/// Values of x that differ only by rounding are one layer.
void sort_into_layers(Graph& graph) {
  std::vector<Place*> by_x;
  for (Place& place : std::span(graph.all_places).first(graph.size())) by_x.push_back(&place);
  std::ranges::stable_sort(by_x, {}, [](const Place* place) { return place->position[0]; });
  const double apart = 1e-11 * (by_x.back()->position[0] - by_x.front()->position[0]);
  for (double last = by_x.front()->position[0]; Place* const place : by_x) {
    if (place->position[0] - std::exchange(last, place->position[0]) > apart) ++graph.layers;
    place->layer = graph.layers - 1;
  }
}

void measure_links(Graph& graph) {
  if (graph.axes == 0) sort_into_layers(graph);
  graph.strongest = 0;
  for (std::int64_t place = 0; place < graph.size(); ++place) {
    graph.has_diagonal = graph.has_diagonal || graph.places[place].on_site != 0;
    double speeds[max_axes] = {};
    for (const Link& link : graph.row(place)) {
      graph.strongest = std::max(graph.strongest, size_of(link));
      const std::int64_t layers =
          link.cell[0] + graph.places[link.to].layer - graph.places[place].layer;
      graph.skips_layers = graph.skips_layers || std::abs(layers) > 1;
      graph.variance += size_of(link) * size_of(link) / static_cast<double>(graph.size());
      for (int axis = 0; axis < graph.axes; ++axis) {
        graph.reach = std::max(graph.reach, std::abs(link.cell[axis]));
        speeds[axis] += size_of(link) * std::abs(link.cell[axis]);
      }
    }
    graph.speed = std::max(graph.speed, std::ranges::max(speeds));
  }
}

/// Each position in units of the two vectors, by least squares.
void place_in_plane(Graph& graph) {
  const auto dot = [](const double* a, const double* b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  };
  const double* const a = graph.vectors[0];
  const double* const b = graph.vectors[1];
  const double area = dot(a, a) * dot(b, b) - dot(a, b) * dot(a, b);
  for (Place& place : graph.all_places) {
    const double* const x = place.position;
    place.in_plane[0] = (dot(a, x) * dot(b, b) - dot(b, x) * dot(a, b)) / area;
    place.in_plane[1] = (dot(b, x) * dot(a, a) - dot(a, x) * dot(a, b)) / area;
  }
  graph.takes_flux = true;
}

std::uint32_t digest_of(const Graph& graph) {
  std::uint64_t digest = 0;
  const auto add = [&](double value) {
    digest = scalar::mixed(digest + scalar::bits_of(value + 0.0));
  };
  for (const auto& vector : graph.vectors) std::ranges::for_each(vector, add);
  for (const Place& place : graph.all_places) {
    add(static_cast<double>(place.first_link));
    add(place.on_site);
    std::ranges::for_each(place.position, add);
  }
  for (const Link& link : graph.all_links) {
    add(link.to);
    std::ranges::for_each(link.cell, add);
    add(link.re);
    add(link.im);
  }
  return digest >> 32U;
}

}  // namespace

Graph::Graph(const Stencil& frame, std::vector<Place> places, std::vector<Entry> entries,
             std::string name)
    : Stencil(frame), all_places(std::move(places)), name(std::move(name)) {
  all_places.emplace_back();
  fill_rows(*this, std::move(entries));
  settle_symmetry(*this);
  measure_links(*this);
  bound_spectrum(*this);
  if (axes == 2) place_in_plane(*this);
  if (this->name.empty())
    this->name = fmt::format("{} {:08x}", axes > 0 ? "cell" : "matrix", digest_of(*this));
}

const Link* Graph::link_back(std::int32_t from, const Link& link) const {
  const std::span other = row(link.to);
  const auto wanted = column_back(from, link);
  const auto back = std::partition_point(other.begin(), other.end(),
                                         [&](const Link& one) { return column_of(one) < wanted; });
  return back != other.end() && column_of(*back) == wanted ? &*back : nullptr;
}

HoppingGraph Graph::handle(std::shared_ptr<const Graph> graph) {
  HoppingGraph made;
  made.graph_ = std::move(graph);
  return made;
}

std::string HoppingGraph::name() const { return graph_ ? graph_->name : ""; }

}  // namespace ddnls
