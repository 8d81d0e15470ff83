#pragma once

// What each site adds to the currents and the time averages, with the same bits on the host and on
// a GPU. Sites keep their own sums, so no order matters; averages.hpp takes them to the cuts.

#include "sums/moments.hpp"

namespace ddnls {

namespace site_sum {
/// A *flow* is the current in a site's bonds toward larger x, each times the cuts that it crosses.
/// An *outflow* is that in all its bonds to other layers. It is kept only if bonds skip layers.
enum Kind { density, energy, norm_flow, energy_flow, norm_outflow, energy_outflow, most };

/// On the host.
inline int kinds(const Lattice& lattice) {
  return lattice.stencil != nullptr && lattice.graph()->skips_layers ? most : norm_outflow;
}
}  // namespace site_sum

/// The rows of any lattice.
struct AnyRow {
  const Field& field;

  template <class Visit>
  DDNLS_PORTABLE void operator()(std::int64_t l, const Visit& visit) const {
    for_each_bond_of(field.model, field, l, visit);
  }
};

/// The two passes over one realization's sites.
struct SiteFlows {
  const double* q;
  const double* p;
  double* force_q;  ///< [site] dH/dq and dH/dp, from the first pass for the second
  double* force_p;
  double* sums;  ///< [kind, site]
  std::int64_t sites;

  template <class Row>
  DDNLS_PORTABLE void first_pass(std::int64_t l, double potential, const Nonlinearity& term,
                                 const Row& row) const {
    scalar::Site pull{0, 0};
    row(l, [&](const Neighbour& other) {
      const scalar::Site part = times_entry(other, q, p);
      pull = {pull.q + part.q, pull.p + part.p};
    });
    const double w = (q[l] * q[l] + p[l] * p[l]) / 2;
    const double frequency = potential + term.shift(w);
    force_q[l] = frequency * q[l] + pull.q;
    force_p[l] = frequency * p[l] + pull.p;
    sums[site_sum::density * sites + l] += w;
    sums[site_sum::energy * sites + l] +=
        w * (potential + term.energy_per_weight(w)) + (q[l] * pull.q + p[l] * pull.p) / 2;
  }

  template <class Row>
  DDNLS_PORTABLE void second_pass(std::int64_t l, bool outflows, const Row& row) const {
    double flows[2] = {};
    double outward[2] = {};
    row(l, [&](const Neighbour& other) {
      if (other.layers == 0 || (other.layers < 0 && !outflows)) return;
      const scalar::Site wave = times_entry(other, q, p);
      const scalar::Site force = times_entry(other, force_q, force_p);
      const double norm = p[l] * wave.q - q[l] * wave.p;
      const double energy =
          ((force_p[l] * wave.q - force_q[l] * wave.p) + (p[l] * force.q - q[l] * force.p)) / 2;
      outward[0] += norm;
      outward[1] += energy;
      if (other.layers < 0) return;
      flows[0] += static_cast<double>(other.layers) * norm;
      flows[1] += static_cast<double>(other.layers) * energy;
    });
    sums[site_sum::norm_flow * sites + l] += flows[0];
    sums[site_sum::energy_flow * sites + l] += flows[1];
    if (!outflows) return;
    sums[site_sum::norm_outflow * sites + l] += outward[0];
    sums[site_sum::energy_outflow * sites + l] += outward[1];
  }

  static DDNLS_PORTABLE scalar::Site times_entry(const Neighbour& other, const double* x,
                                                 const double* y) {
    const std::int64_t m = other.site;
    if (other.im == 0) return {other.re * x[m], other.re * y[m]};
    return {other.re * x[m] - other.im * y[m], other.re * y[m] + other.im * x[m]};
  }
};

}  // namespace ddnls
