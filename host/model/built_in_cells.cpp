// The cells that have a name. Stored runs name them too, so none may ever change.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>

#include "ddnls/error.hpp"
#include "model/graph.hpp"

namespace ddnls {
namespace {

struct NamedCell {
  std::string_view name;
  UnitCell cell;         ///< its bonds all get H = -1
  double loop_area = 0;  ///< for a chain that takes a flux
};

const std::vector<NamedCell>& named_cells() {
  constexpr double root2 = std::numbers::sqrt2;
  constexpr double root3 = std::numbers::sqrt3;
  // clang-format off
  static const std::vector<NamedCell> cells{
    {"triangular", {{{1, 0}, {0.5, root3 / 2}}, {{0, 0}},
                    {{0, 0, {1, 0}}, {0, 0, {0, 1}}, {0, 0, {1, -1}}}}},
    {"honeycomb", {{{root3, 0}, {root3 / 2, 1.5}}, {{0, 0}, {root3 / 2, 0.5}},
                   {{0, 1, {0, 0}}, {1, 0, {1, 0}}, {1, 0, {0, 1}}}}},
    {"kagome", {{{2, 0}, {1, root3}}, {{0, 0}, {1, 0}, {0.5, root3 / 2}},
                {{0, 1, {0, 0}}, {0, 2, {0, 0}}, {1, 2, {0, 0}},
                 {1, 0, {1, 0}}, {2, 0, {0, 1}}, {1, 2, {1, -1}}}}},
    {"lieb", {{{2, 0}, {0, 2}}, {{0, 0}, {1, 0}, {0, 1}},
              {{0, 1, {0, 0}}, {0, 2, {0, 0}}, {1, 0, {1, 0}}, {2, 0, {0, 1}}}}},
    {"diamond", {{{root2, 0}}, {{0, 0}, {root2 / 2, root2 / 2}, {root2 / 2, -root2 / 2}},
                 {{0, 1, {0}}, {0, 2, {0}}, {1, 0, {1}}, {2, 0, {1}}}}, 1},
    {"sawtooth", {{{1, 0}}, {{0, 0}, {0.5, root3 / 2}},
                  {{0, 0, {1}}, {0, 1, {0}}, {1, 0, {1}}}}, root3 / 4},
    {"stub", {{{2, 0}}, {{0, 0}, {1, 0}, {0, 1}},
              {{0, 1, {0}}, {0, 2, {0}}, {1, 0, {1}}}}}};
  // clang-format on
  return cells;
}

std::shared_ptr<Graph> make_named(NamedCell named) {
  for (UnitCell::Bond& bond : named.cell.bonds) bond.value = -1;
  std::shared_ptr<Graph> graph = make_graph(named.cell, std::string(named.name));
  if (named.loop_area == 0) return graph;
  graph->takes_flux = true;
  for (Place& place : graph->all_places) {
    place.in_plane[0] = place.position[0] / graph->vectors[0][0];
    place.in_plane[1] = place.position[1] * graph->vectors[0][0] / named.loop_area;
  }
  return graph;
}

std::shared_ptr<Graph> make_box(std::size_t dimensions) {
  UnitCell cell{{}, {std::vector<double>(dimensions)}, {}};
  for (std::size_t axis = 0; axis < dimensions; ++axis) {
    cell.vectors.emplace_back(dimensions)[axis] = 1;
    cell.bonds.push_back({0, 0, std::vector<std::int64_t>(dimensions)});
    cell.bonds.back().cell[axis] = 1;
  }
  std::shared_ptr<Graph> graph = make_named({"box", cell});
  graph->is_box = true;
  return graph;
}

}  // namespace

std::vector<std::string_view> built_in_cells() {
  std::vector<std::string_view> names;
  for (const NamedCell& named : named_cells()) names.push_back(named.name);
  return names;
}

const Graph& box_graph(int dimensions) {
  static const std::shared_ptr<Graph> boxes[] = {make_box(1), make_box(2), make_box(3)};
  return *boxes[dimensions - 1];
}

HoppingGraph::HoppingGraph(std::string_view name) {
  for (const NamedCell& named : named_cells()) {
    if (named.name == name) graph_ = make_named(named);
  }
  if (!graph_)
    throw InputError(fmt::format("unknown lattice '{}'; the built-in ones are {}", name,
                                 fmt::join(built_in_cells(), ", ")));
}

}  // namespace ddnls
