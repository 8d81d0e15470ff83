// From a user's cell or matrix, or from stored arrays, to a Graph.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "ddnls/error.hpp"
#include "model/graph.hpp"
#include "model/limits.hpp"
#include "system/machine.hpp"

namespace ddnls {
namespace {

void require_size(std::int64_t sites, std::int64_t entries) {
  if (sites < 1 || sites > limits::graph_sites)
    throw InputError(
        fmt::format("it has {} sites, but must have from 1 to {}", sites, limits::graph_sites));
  if (entries > limits::entries)
    throw InputError(fmt::format("it has {} entries; the limit is {}", entries, limits::entries));
  const double bytes = 120 * static_cast<double>(entries + sites);
  if (bytes > usable_memory())
    throw InputError(
        fmt::format("its {} sites and {} entries would need {:.3g} GB of memory, and there are "
                    "{:.3g} GB",
                    sites, entries, bytes / 1e9, usable_memory() / 1e9));
}

/// Whether the vectors span as many dimensions as they are, by their Gram determinant.
bool are_independent(const Stencil& frame) {
  double g[max_axes][max_axes] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int i = 0; i < frame.axes; ++i) {
    for (int j = 0; j < frame.axes; ++j) {
      const double* const a = frame.vectors[i];
      const double* const b = frame.vectors[j];
      g[i][j] = a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }
  }
  return g[0][0] * (g[1][1] * g[2][2] - g[1][2] * g[1][2]) -
             g[0][1] * (g[0][1] * g[2][2] - g[1][2] * g[0][2]) +
             g[0][2] * (g[0][1] * g[1][2] - g[1][1] * g[0][2]) >
         1e-12 * g[0][0] * g[1][1] * g[2][2];
}

Stencil frame_of(const UnitCell& cell) {
  if (cell.vectors.empty() || cell.vectors.size() > max_axes)
    throw InputError(
        fmt::format("the cell has {} vectors, but must have one to three", cell.vectors.size()));
  Stencil frame{.axes = static_cast<int>(cell.vectors.size()),
                .coordinates = static_cast<int>(cell.vectors[0].size())};
  for (const auto* points : {&cell.vectors, &cell.sites}) {
    for (const std::vector<double>& point : *points) {
      if (std::ssize(point) == frame.coordinates && point.size() <= max_axes) continue;
      throw InputError(
          fmt::format("all vectors and sites need the same one to three coordinates, but the first "
                      "vector has {}, and [{}] has {}",
                      frame.coordinates, fmt::join(point, ", "), point.size()));
    }
  }
  for (int axis = 0; axis < frame.axes; ++axis)
    std::ranges::copy(cell.vectors[axis], frame.vectors[axis]);
  if (!are_independent(frame))
    throw InputError("the cell's vectors must be finite and independent, and none may be 0");
  return frame;
}

std::string name_bond(const UnitCell::Bond& bond) {
  return fmt::format("[{}, {}, [{}]]", bond.from, bond.to, fmt::join(bond.cell, ", "));
}

void check_bond(const UnitCell& cell, const UnitCell::Bond& bond) {
  const auto refuse = [&](const std::string& cause) {
    throw InputError(fmt::format("the bond {} {}", name_bond(bond), cause));
  };
  if (std::min(bond.from, bond.to) < 0 || std::max(bond.from, bond.to) >= std::ssize(cell.sites))
    refuse(fmt::format("names a site that the cell lacks; its sites are 0 to {}",
                       cell.sites.size() - 1));
  if (bond.cell.size() != cell.vectors.size())
    refuse(
        fmt::format("must name its cell by {} numbers, one for each vector", cell.vectors.size()));
  for (const std::int64_t cells : bond.cell) {
    if (cells > limits::bond_reach || cells < -limits::bond_reach)
      refuse(fmt::format("is longer than the limit of {} cells", limits::bond_reach));
  }
  if (bond.from == bond.to && std::ranges::count(bond.cell, 0) == std::ssize(bond.cell))
    refuse("joins a site to itself; give that in on_site");
}

Graph::Entry entry_of(std::int64_t from, std::int64_t to, std::span<const std::int64_t> cell,
                      std::complex<double> value) {
  Graph::Entry entry{static_cast<std::int32_t>(from),
                     {.to = static_cast<std::int32_t>(to), .re = value.real(), .im = value.imag()}};
  for (std::size_t axis = 0; axis < cell.size(); ++axis)
    entry.link.cell[axis] = static_cast<std::int32_t>(cell[axis]);
  return entry;
}

std::vector<Graph::Entry> entries_of(const UnitCell& cell) {
  std::vector<Graph::Entry> entries;
  std::map<std::tuple<std::int64_t, std::int64_t, std::vector<std::int64_t>>, const UnitCell::Bond*>
      listed;
  for (const UnitCell::Bond& bond : cell.bonds) {
    check_bond(cell, bond);
    UnitCell::Bond own = bond;
    for (int direction = 0; direction < (cell.hermitian ? 2 : 1); ++direction) {
      const UnitCell::Bond& first =
          *listed.try_emplace({own.from, own.to, own.cell}, &bond).first->second;
      if (&first != &bond) {
        throw InputError(
            name_bond(first) == name_bond(bond)
                ? fmt::format("the bond {} is listed twice", name_bond(bond))
                : fmt::format("the bond {} is listed twice, since {} is its conjugate; list it "
                              "once, or set hermitian = false",
                              name_bond(first), name_bond(bond)));
      }
      entries.push_back(entry_of(own.from, own.to, own.cell, own.value));
      std::swap(own.from, own.to);
      for (std::int64_t& cells : own.cell) cells = -cells;
      own.value = std::conj(own.value);
    }
  }
  for (std::int64_t l = 0; l < std::ssize(cell.on_site); ++l) {
    if (cell.hermitian && cell.on_site[l].imag() != 0)
      throw InputError(
          fmt::format("on_site of site {} is not real, which needs hermitian = false", l));
    entries.push_back(entry_of(l, l, {}, cell.on_site[l]));
  }
  return entries;
}

std::vector<Place> places_at(std::span<const double> positions, std::int64_t sites) {
  const std::int64_t coordinates = std::ssize(positions) / sites;
  if (coordinates > max_axes || coordinates * sites != std::ssize(positions))
    throw InputError(
        fmt::format("the positions are {} numbers, and not one to three for each of {} sites",
                    positions.size(), sites));
  std::vector<Place> places(sites);
  for (std::int64_t l = 0; l < sites; ++l) {
    places[l].position[0] = static_cast<double>(l + 1);
    std::ranges::copy(positions.subspan(l * coordinates, coordinates), places[l].position);
  }
  return places;
}

}  // namespace

std::shared_ptr<Graph> make_graph(const UnitCell& cell, std::string name) {
  require_size(std::ssize(cell.sites), 2 * std::ssize(cell.bonds));
  const Stencil frame = frame_of(cell);
  if (!cell.on_site.empty() && cell.on_site.size() != cell.sites.size())
    throw InputError(fmt::format("on_site has {} values, but the cell has {} sites",
                                 cell.on_site.size(), cell.sites.size()));
  std::vector<Place> places(cell.sites.size());
  for (std::size_t l = 0; l < places.size(); ++l)
    std::ranges::copy(cell.sites[l], places[l].position);
  return std::make_shared<Graph>(frame, std::move(places), entries_of(cell), std::move(name));
}

HoppingGraph::HoppingGraph(const UnitCell& cell) : graph_(make_graph(cell, {})) {}

HoppingGraph::HoppingGraph(const HoppingMatrix& matrix) {
  require_size(matrix.sites, std::ssize(matrix.entries));
  std::vector<Graph::Entry> entries;
  entries.reserve(matrix.entries.size());
  for (const auto& [row, column, value] : matrix.entries) {
    if (std::min(row, column) < 0 || std::max(row, column) >= matrix.sites)
      throw InputError(fmt::format("the entry ({}, {}) is outside a matrix of {} sites", row,
                                   column, matrix.sites));
    entries.push_back(entry_of(row, column, {}, value));
  }
  const Stencil frame{
      .coordinates = std::max(1, static_cast<int>(std::ssize(matrix.positions) / matrix.sites))};
  auto graph =
      std::make_shared<Graph>(frame, places_at(matrix.positions, matrix.sites), std::move(entries));
  graph->reading = matrix.reading;
  graph_ = std::move(graph);
}

GraphArrays arrays_of(const Graph& graph) {
  GraphArrays arrays{graph.name, graph.axes};
  const auto add = [](auto& to, const auto* from, int count) {
    to.insert(to.end(), from, from + count);
  };
  for (int axis = 0; axis < graph.axes; ++axis)
    add(arrays.vectors, graph.vectors[axis], graph.coordinates);
  for (std::int64_t l = 0; l < graph.size(); ++l) {
    add(arrays.positions, graph.places[l].position, graph.coordinates);
    arrays.on_site.push_back(graph.places[l].on_site);
    for (const Link& link : graph.row(l)) {
      arrays.from.push_back(l);
      arrays.to.push_back(link.to);
      add(arrays.cell, link.cell, graph.axes);
      arrays.re.push_back(link.re);
      if (!graph.real) arrays.im.push_back(link.im);
    }
  }
  return arrays;
}

HoppingGraph graph_from(const GraphArrays& arrays) {
  if (std::ranges::count(built_in_cells(), arrays.name) > 0) return HoppingGraph(arrays.name);
  const std::int64_t sites = std::ssize(arrays.on_site);
  const std::int64_t links = std::ssize(arrays.re);
  require_size(sites, links);
  std::vector<Place> places = places_at(arrays.positions, sites);
  const std::int64_t axes = arrays.axes;
  const std::int64_t coordinates = std::ssize(arrays.positions) / sites;
  const auto is_site = [&](std::int64_t l) { return l >= 0 && l < sites; };
  const auto fits = [&](const std::vector<std::int64_t>& ends) {
    return std::ssize(ends) == links && std::ranges::all_of(ends, is_site);
  };
  if (axes < 0 || axes > coordinates || std::ssize(arrays.vectors) != axes * coordinates ||
      !fits(arrays.from) || !fits(arrays.to) || std::ssize(arrays.cell) != links * axes ||
      (!arrays.im.empty() && std::ssize(arrays.im) != links))
    throw InputError("the lattice makes no sense");
  Stencil frame{.axes = static_cast<int>(axes), .coordinates = static_cast<int>(coordinates)};
  for (std::int64_t axis = 0; axis < axes; ++axis)
    std::copy_n(&arrays.vectors[axis * coordinates], coordinates, frame.vectors[axis]);
  for (std::int64_t l = 0; l < sites; ++l) places[l].on_site = arrays.on_site[l];
  std::vector<Graph::Entry> entries;
  entries.reserve(links);
  for (std::int64_t k = 0; k < links; ++k)
    entries.push_back(entry_of(arrays.from[k], arrays.to[k],
                               std::span(arrays.cell).subspan(k * axes, axes),
                               {arrays.re[k], arrays.im.empty() ? 0 : arrays.im[k]}));
  auto graph = std::make_shared<Graph>(frame, std::move(places), std::move(entries));
  if (graph->name != arrays.name) throw InputError("the lattice is not that of its name");
  return Graph::handle(std::move(graph));
}

}  // namespace ddnls
