// The lattice that the options describe together.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "model/limits.hpp"
#include "setup/setup.hpp"

namespace ddnls {
namespace {

void settle_matrix(const Options& options, Parameters& p) {
  const std::int64_t sites = Graph::of(p.lattice)->size();
  for (const auto& [option, given] :
       {std::pair{"--shape", !p.shape.empty()},
        {"--boundary", p.boundary != Boundary::fixed || !p.boundaries.empty()},
        {"--flux", p.flux != 0}}) {
    if (given)
      throw InputError(
          fmt::format("{} is for a lattice of cells; --matrix is the whole of H", option));
  }
  if (options.sites && *options.sites != sites)
    throw InputError(fmt::format("--sites is {}, but --matrix has {}", *options.sites, sites));
  p.sites = sites;
  if (p.disorder && !options.disorder) p.disorder = 0;
}

void settle_cells(const Options& options, Parameters& p) {
  const Graph& cell = *Graph::of(p.lattice);
  if (p.shape.empty() ? cell.axes > 1 : std::ssize(p.shape) != cell.axes) {
    throw InputError(fmt::format("--lattice {} has {} ax{}s, so it needs {}", cell.name, cell.axes,
                                 cell.axes > 1 ? "e" : "i",
                                 cell.axes == 1
                                     ? "--sites, the number of its cells"
                                     : fmt::format("a --shape in cells, such as {}",
                                                   cell.axes == 2 ? "40x30" : "20x20x10")));
  }
  if (options.initial && !options.sites)
    p.sites = std::max<std::int64_t>(options.initial->sites / cell.size(), 1);
  const std::int64_t cells = p.shape.empty() ? p.sites : Lattice::box(p.shape, {}).sites;
  if (cells > limits::sites / cell.size())
    throw InputError(fmt::format("{} cells of {} sites are more than the limit of {} sites", cells,
                                 cell.size(), limits::sites));
  p.sites = cells * cell.size();
}

void settle_boundaries(Parameters& p) {
  if (p.boundaries.empty()) return;
  const std::size_t axes = std::max<std::size_t>(p.shape.size(), 1);
  if (p.boundaries.size() != axes)
    throw InputError(
        fmt::format("--boundary names {} axes, but the lattice has {}", p.boundaries.size(), axes));
  p.boundary = p.boundaries[0];
  if (std::ranges::count(p.boundaries, p.boundary) == std::ssize(p.boundaries))
    p.boundaries.clear();
}

void check_flux(const Lattice& lattice) {
  if (lattice.flux == 0) return;
  if (!lattice.graph()->takes_flux)
    throw InputError(
        "--flux needs a plane, or the chain diamond or sawtooth; on another lattice, give the "
        "bonds "
        "of your own cell their phases");
  const auto cells = static_cast<double>(lattice.side[0] * lattice.side[1]);
  const double quanta = lattice.flux * cells;
  if (lattice.dimensions == 1 || !lattice.ring(0) || !lattice.ring(1) ||
      std::abs(quanta - std::round(quanta)) <= 1e-12 * std::max(1.0, std::abs(quanta)))
    return;
  throw InputError(fmt::format(
      "--flux {} does not close on a torus of {} cells, since their {:.15g} quanta are no whole "
      "number; use --flux {}, another --shape, or a fixed --boundary along one axis",
      lattice.flux, cells, quanta, std::round(quanta) / cells));
}

void check_given_bonds(const State& state, const Parameters& p) {
  if (p.lattice && !state.hopping_1.empty())
    throw InputError(
        "--initial has hopping, which is for a plain chain or box; give the bonds' strengths in "
        "--lattice or --matrix");
  if (!state.bond_seed.empty() && (!p.lattice || p.hopping_disorder == 0.0))
    throw InputError(
        "--initial has bond_seed, so give the --lattice or --matrix and the --hopping-disorder of "
        "the run that it is from");
}

}  // namespace

void settle_lattice(const Options& options, Parameters& p) {
  const Graph* const graph = Graph::of(p.lattice);
  if (graph != nullptr) {
    (graph->axes == 0 ? settle_matrix : settle_cells)(options, p);
  } else if (options.initial) {
    p.sites = options.initial->sites;
  }
  settle_boundaries(p);
  const Lattice lattice = lattice_of(p);
  const auto require = [&](const char* option, std::int64_t given, std::int64_t own,
                           const char* unit) {
    if (given != own)
      throw InputError(
          fmt::format("{} has {} {}, but {} {}", size_option(p), own, unit, option, given));
  };
  if (options.sites && !p.shape.empty())
    require("--sites is", *options.sites, cells_in(lattice.whole()),
            graph != nullptr ? "cells" : "sites");
  if (options.initial) {
    require("--initial has", options.initial->sites, lattice.sites, "sites");
    check_given_bonds(*options.initial, p);
  }
  check_flux(lattice);
  p = on_lattice(p, lattice);
}

}  // namespace ddnls
