#pragma once

// The entries of one realization's H, row by row, with the same bits on the host and on a GPU.

#include "model/model.hpp"

namespace ddnls {

/// H_lm, for the site m. The real part of the diagonal is in Lattice::potential.
struct Neighbour {
  std::int64_t site;
  double re;
  double im = 0;
  /// Where it stands in its row. It rises, and is alike for like bonds of different sites.
  std::int64_t rank = 0;
  bool reversed = false;    ///< see Link
  std::int64_t layers = 0;  ///< how many cuts it crosses; negative against x
  bool diagonal = false;    ///< whether it is a site's own loss or gain
};

/// Peierls's phase of a link from a site in that cell, in whole turns. It ends `seams` times across
/// the seam of the first axis.
DDNLS_PORTABLE double flux_turns(const Lattice& lattice, const Point& cell, const Place& from,
                                 const Place& to, int along_x, int along_y, std::int64_t seams) {
  const double u = static_cast<double>(cell.at[0] + lattice.origin.at[0]) + from.in_plane[0];
  const double v = static_cast<double>(cell.at[1] + lattice.origin.at[1]) + from.in_plane[1];
  const double du = along_x + (to.in_plane[0] - from.in_plane[0]);
  const double dv = along_y + (to.in_plane[1] - from.in_plane[1]);
  // Landau's gauge is alike all along y. A chain, or a cylinder around x, is alike all along x.
  if (lattice.dimensions == 1 || (lattice.ring(0) && !lattice.ring(1)))
    return lattice.flux * (v + dv / 2) * du;
  return lattice.flux *
         (static_cast<double>(seams * lattice.side[0]) * (v + dv) - (u + du / 2) * dv);
}

/// The strength of a link from site l to site m, which is alike in both directions.
DDNLS_PORTABLE double bond_factor(const Model& model, const SiteTables<const double>& tables,
                                  const Link& link, bool reversed, std::int64_t l, std::int64_t m) {
  const std::int64_t first = reversed ? m : l;
  if (tables.bonds[0] != nullptr) {
    return (link.cell[0] != 0   ? tables.bonds[0]
            : link.cell[1] != 0 ? tables.bonds[1]
                                : tables.bonds[2])[first];
  }
  if (model.bond_disorder == 0 || (l == m && !link.leaves_cell())) return 1;
  const double* const seeds = tables.table(site_table::bond_seed);
  // On a small ring, several bonds join the same sites.
  const std::int64_t cells =
      (std::int64_t{link.cell[0]} * 65536 + link.cell[1]) * 65536 + link.cell[2];
  const std::uint64_t bits =
      scalar::mixed(scalar::mixed(scalar::mixed(scalar::bits_of(seeds[first])) +
                                  scalar::bits_of(seeds[reversed ? l : m])) +
                    static_cast<std::uint64_t>(reversed ? -cells : cells));
  return 1 + model.bond_disorder * (static_cast<double>(bits >> 11U) * 0x1p-53 - 0.5);
}

/// Calls visit(Neighbour) for each entry in the row of site l, on a lattice with a stencil.
template <class Visit>
DDNLS_PORTABLE void for_each_link(const Model& model, const SiteTables<const double>& tables,
                                  std::int64_t l, const Visit& visit) {
  const Lattice& lattice = model.lattice;
  const Stencil& stencil = *lattice.stencil;
  const Place* const place = stencil.places + lattice.place_of(l);
  // A full matrix has so many links that the rest would slow its samples.
  if (stencil.axes == 0 && model.bond_disorder == 0) {
    DDNLS_ROLLED
    for (const Link* link = stencil.links + place[0].first_link;
         link != stencil.links + place[1].first_link; ++link)
      visit(Neighbour{link->to, link->re, link->im, link->to - l, link->to < l,
                      stencil.places[link->to].layer - place->layer, link->to == l});
    return;
  }
  const Point here = lattice.point(l);
  DDNLS_ROLLED
  for (std::int64_t k = place[0].first_link; k < place[1].first_link; ++k) {
    const Link& link = stencil.links[k];
    Point there = here;
    std::int64_t seams = 0;
    bool inside = true;
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      std::int64_t& at = there.at[axis];
      at += link.cell[axis];
      if (at >= 0 && at < lattice.side[axis]) continue;
      inside = inside && lattice.ring(axis);
      for (; at < 0; at += lattice.side[axis]) seams -= axis == 0 ? 1 : 0;
      for (; at >= lattice.side[axis]; at -= lattice.side[axis]) seams += axis == 0 ? 1 : 0;
    }
    if (!inside) continue;
    const std::int64_t m = lattice.site_at(there) + link.to;
    const bool reversed = link.is_reversed(place - stencil.places);
    const double factor = bond_factor(model, tables, link, reversed, l, m);
    scalar::Site value{factor * link.re, factor * link.im};
    if (lattice.flux != 0) {
      // A reversed link is turned as the other's conjugate, which keeps H Hermitian to the bit.
      const int sign = reversed ? -1 : 1;
      const Place* const other = stencil.places + link.to;
      const double turns = flux_turns(lattice, reversed ? Point(there) : Point(here),
                                      reversed ? *other : *place, reversed ? *place : *other,
                                      sign * link.cell[0], sign * link.cell[1], sign * seams);
      value.p *= sign;
      scalar::apply_turn(value, scalar::reduce_angle(-4 * turns));
      value.p *= sign;
    }
    visit(Neighbour{m, value.q, value.p, stencil.axes > 0 ? k - place->first_link : m - l, reversed,
                    link.cell[0] + stencil.places[link.to].layer - place->layer,
                    m == l && !link.leaves_cell()});
  }
}

/// The same on any lattice.
template <class Visit>
DDNLS_PORTABLE void for_each_neighbour(const Model& model, const SiteTables<const double>& tables,
                                       std::int64_t l, const Visit& visit) {
  const Lattice& lattice = model.lattice;
  if (lattice.stencil != nullptr) return for_each_link(model, tables, l, visit);
  const Point point = lattice.point(l);
  DDNLS_UNROLL
  for (int axis = 0; axis < max_axes; ++axis) {
    if (axis >= lattice.dimensions) break;
    const auto entry = [bonds = tables.bonds[axis]](std::int64_t first) {
      return bonds != nullptr ? -bonds[first] : -1;
    };
    if (const std::int64_t m = lattice.before(l, point.at[axis], axis); m != Lattice::none)
      visit(Neighbour{.site = m, .re = entry(m), .reversed = true, .layers = axis == 0 ? -1 : 0});
    if (const std::int64_t m = lattice.after(l, point.at[axis], axis); m != Lattice::none)
      visit(Neighbour{.site = m, .re = entry(l), .layers = axis == 0 ? 1 : 0});
  }
}

/// The same without the loss on the diagonal, which is no part of the energy.
template <class Visit>
DDNLS_PORTABLE void for_each_bond_of(const Model& model, const SiteTables<const double>& tables,
                                     std::int64_t l, const Visit& visit) {
  for_each_neighbour(model, tables, l, [&](const Neighbour& other) {
    if (!other.diagonal) visit(other);
  });
}

/// The whole linear operator, with the potential and the loss on its diagonal, and the sites'
/// positions. Each row is in order, without repeats.
HoppingMatrix linear_operator(const Model& model, const SiteTables<const double>& tables);

/// Of a lattice with a stencil. A bond counts once, whether it goes one way or both.
std::int64_t count_bonds(const Lattice& lattice);

/// [site, coordinate]
std::vector<double> positions_of(const Lattice& lattice);

}  // namespace ddnls
