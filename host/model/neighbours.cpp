#include "model/neighbours.hpp"

#include <fmt/format.h>

#include <map>

#include "ddnls/error.hpp"
#include "ddnls/result.hpp"
#include "model/state_view.hpp"

namespace ddnls {

HoppingMatrix linear_operator(const Model& model, const SiteTables<const double>& tables) {
  const Lattice& lattice = model.lattice;
  HoppingMatrix matrix{lattice.sites, {}, positions_of(lattice)};
  for (std::int32_t l = 0; l < lattice.sites; ++l) {
    std::map<std::int64_t, std::complex<double>> row{{l, lattice.potential(tables.epsilon, l)}};
    if (const double* const loss = tables.table(site_table::loss)) row[l].imag(-loss[l]);
    for_each_neighbour(model, tables, l, [&](const Neighbour& other) {
      row[other.site] += std::complex(other.re, other.im);
    });
    for (const auto& [m, value] : row) {
      if (value != 0.0) matrix.entries.push_back({l, static_cast<std::int32_t>(m), value});
    }
  }
  return matrix;
}

std::int64_t count_bonds(const Lattice& lattice) {
  const Graph& graph = *lattice.graph();
  std::int64_t bonds = 0;
  for (std::int32_t place = 0; place < graph.size(); ++place) {
    for (const Link& link : graph.row(place)) {
      const Link* const back = graph.link_back(place, link);
      if (back == &link || (back != nullptr && link.is_reversed(place))) continue;
      std::int64_t cells = 1;
      for (int axis = 0; axis < max_axes; ++axis)
        cells *= std::max<std::int64_t>(
            lattice.side[axis] - (lattice.ring(axis) ? 0 : std::abs(link.cell[axis])), 0);
      bonds += cells;
    }
  }
  return bonds;
}

std::vector<double> positions_of(const Lattice& lattice) {
  std::vector<double> positions;
  for (std::int64_t l = 0; l < lattice.sites; ++l) {
    for (int coordinate = 0; coordinate < lattice.coordinates(); ++coordinate)
      positions.push_back(lattice.position(l, lattice.point(l), coordinate));
  }
  return positions;
}

Table Result::positions() const {
  const Lattice lattice = lattice_of(parameters);
  return {lattice.sites, lattice.coordinates(), positions_of(lattice)};
}

HoppingMatrix Result::matrix(std::int64_t place) const {
  if (place < 0 || place >= state.realizations())
    throw InputError(fmt::format("the result has {} realizations, so none is in place {}",
                                 state.realizations(), place));
  return linear_operator(model_of(parameters), view_of(state, place));
}

}  // namespace ddnls
