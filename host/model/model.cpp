#include "model/model.hpp"

#include <algorithm>

#include "ddnls/error.hpp"

namespace ddnls {

std::vector<int> Model::tables(int end) const {
  std::vector<int> all;
  for (int t = 0; t < end; ++t) {
    if (t <= bond_axes() || Features(site_table::Index(t)).within(further_tables)) all.push_back(t);
  }
  return all;
}

Lattice lattice_of(const Parameters& parameters) {
  const Graph* const graph = Graph::of(parameters.lattice);
  const std::int64_t places = graph != nullptr ? graph->size() : 1;
  Lattice lattice = parameters.shape.empty()
                        ? Lattice{parameters.sites / places, parameters.boundary}
                        : Lattice::box(parameters.shape, parameters.boundary);
  if (graph == nullptr && parameters.flux == 0 && parameters.boundaries.empty()) return lattice;
  std::ranges::copy(parameters.boundaries, lattice.ends);
  lattice.stencil = graph != nullptr ? graph : &box_graph(lattice.dimensions);
  lattice.sites *= lattice.places = places;
  lattice.flux = parameters.flux;
  std::ranges::copy(Graph::origin_of(parameters.lattice), lattice.origin.at);
  return lattice;
}

Parameters on_lattice(Parameters parameters, const Lattice& lattice) {
  parameters.sites = lattice.sites;
  parameters.boundary = lattice.boundary;
  parameters.shape = lattice.dimensions > 1 ? lattice.sides() : std::vector<std::int64_t>();
  std::ranges::copy(lattice.origin.at, Graph::origin_of(parameters.lattice));
  return parameters;
}

Model model_of(const Parameters& parameters) {
  Model model{lattice_of(parameters), Nonlinearity::of(parameters),
              parameters.hopping_disorder != 0.0};
  model.dephasing = parameters.dephasing.value_or(0);
  if (model.bonds && parameters.lattice) {
    model.further_tables = site_table::bond_seed;
    model.bond_disorder = parameters.hopping_disorder.value_or(0);
  }
  if (!parameters.site_tables) return model;
  std::string unknown = ',' + *parameters.site_tables + ',';
  for (int t = site_table::further; t < site_table::count; ++t) {
    const std::string name = std::string(",") + site_tables[t].name + ',';
    if (!unknown.starts_with(name)) continue;
    unknown.erase(0, name.size() - 1);
    model.further_tables = model.further_tables | site_table::Index(t);
  }
  if (unknown != ",") throw InputError("site_tables names one that this ddnls does not know");
  return model;
}

std::optional<std::string> further_tables_in(const State& state) {
  std::optional<std::string> names;
  for (const StateArray& array : std::span(site_tables).subspan(site_table::further)) {
    // The hopping disorder tells of the seeds.
    if (!(state.*array.values).empty() && array.values != &State::bond_seed)
      names = (names ? *names + ',' : "") + array.name;
  }
  return names;
}

}  // namespace ddnls
