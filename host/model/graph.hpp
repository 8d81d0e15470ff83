#pragma once

// What a HoppingGraph holds: a unit cell or a matrix, checked and in order. All realizations and
// all windows share it.

#include <span>

#include "ddnls/lattice.hpp"
#include "model/stencil.hpp"

namespace ddnls {

/// A graph as it is stored and sent: all its links, in both directions.
struct GraphArrays {
  std::string name;
  std::int64_t axes = 0;
  std::vector<double> vectors;    ///< [axis, coordinate]
  std::vector<double> positions;  ///< [place, coordinate]
  std::vector<double> on_site;    ///< [place]
  std::vector<std::int64_t> from;
  std::vector<std::int64_t> to;
  std::vector<std::int64_t> cell;  ///< [link, axis]
  std::vector<double> re;
  std::vector<double> im;  ///< empty if H is real
};

/// Calls visit(name, array) for each.
template <class Visit>
void for_each_graph_array(GraphArrays& arrays, const Visit& visit) {
  visit("vectors", arrays.vectors), visit("positions", arrays.positions);
  visit("on_site", arrays.on_site), visit("from", arrays.from), visit("to", arrays.to);
  visit("cell", arrays.cell), visit("re", arrays.re), visit("im", arrays.im);
}

struct Graph : Stencil {
  /// A link, with the place of its row.
  struct Entry {
    std::int32_t from;
    Link link;
  };

  /// `frame` has the axes, the vectors and the coordinates. Entries that repeat add up. A built-in
  /// cell gives its name. Throws InputError for a number that is not finite.
  Graph(const Stencil& frame, std::vector<Place> places, std::vector<Entry> entries,
        std::string name = {});
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  [[nodiscard]] std::int64_t size() const { return std::ssize(all_places) - 1; }
  [[nodiscard]] std::span<const Link> row(std::int64_t place) const {
    return {links + places[place].first_link, links + places[place + 1].first_link};
  }
  /// The link in the other direction, or null.
  [[nodiscard]] const Link* link_back(std::int32_t from, const Link& link) const;
  /// How many links a site has on average.
  [[nodiscard]] double degree() const {
    return static_cast<double>(all_links.size()) / static_cast<double>(size());
  }

  // The two sides of the public handle.
  static const Graph* of(const HoppingGraph& handle) { return handle.graph_.get(); }
  static HoppingGraph handle(std::shared_ptr<const Graph> graph);
  template <class Handle>
  static auto& origin_of(Handle& handle) {
    return handle.origin_;
  }

  std::vector<Place> all_places;
  std::vector<Link> all_links;
  std::string name;
  std::string reading;  ///< see HoppingMatrix
  bool real = true;
  bool hermitian = true;
  bool takes_flux = false;
  /// Bounds on the norm of the links' matrix: as it is, and with any signs and phases.
  double radius = 0;
  double unsigned_radius = 0;
  double strongest = 0;             ///< the largest size of a link
  double variance = 0;              ///< the sum of their squares, for each site
  double speed = 0;                 ///< a bound on the cells that a wave passes in unit time
  int reach = 0;                    ///< of the longest link, in cells
  std::int64_t layers = 1;          ///< of a matrix; see Lattice::layers
  bool skips_layers = false;        ///< whether a link goes further than to the next layer
  bool has_hermitian_bonds = true;  ///< whether H is Hermitian but for its diagonal
};

/// Throws InputError with what is wrong with the cell. A built-in one gives its name.
std::shared_ptr<Graph> make_graph(const UnitCell& cell, std::string name);

/// Sets its two radii, from arithmetic that has the same bits everywhere.
void bound_spectrum(Graph& graph);

/// The names of the built-in cells.
std::vector<std::string_view> built_in_cells();

/// A plain box of that many dimensions as a cell, for what its own kernels cannot do.
const Graph& box_graph(int dimensions);

GraphArrays arrays_of(const Graph& graph);
/// The inverse. Throws InputError if they make no sense, or are not those of their name.
HoppingGraph graph_from(const GraphArrays& arrays);

}  // namespace ddnls
