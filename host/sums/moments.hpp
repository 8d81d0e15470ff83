#pragma once

// The sums over sites that observables are made of, with each site's term written once for the
// host and for the device.

#include "model/neighbours.hpp"
#include "model/state_view.hpp"
#include "sums/profiles.hpp"

namespace ddnls {

/// Sums of the weight w = (q^2 + p^2) / 2 of an orbit or of a deviation.
struct Totals {
  double norm = 0;                 ///< sum of w
  double energy = 0;               ///< H
  double position[max_axes] = {};  ///< sum of w times each coordinate
  double edge = 0;                 ///< sum of w on the outer sites
  double ends[max_ends] = {};      ///< the same for each end by itself
  double peak = 0;                 ///< the largest w
  // These need the norm and the centre, so they take a second pass. z = w / norm.
  double m2 = 0;       ///< sum of z times the squared distance from the centre
  double squares = 0;  ///< sum of z^2
  double entropy = 0;  ///< sum of -z ln z

  DDNLS_PORTABLE Totals operator+(Totals sum) const {
    sum.norm += norm;
    sum.energy += energy;
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) sum.position[axis] += position[axis];
    sum.edge += edge;
    DDNLS_UNROLL
    for (int end = 0; end < max_ends; ++end) sum.ends[end] += ends[end];
    sum.m2 += m2;
    sum.squares += squares;
    sum.entropy += entropy;
    sum.lift_peak(peak);
    return sum;
  }
  /// Weights are in the order of their bits, and comparing those takes no FP64 unit.
  DDNLS_PORTABLE void lift_peak(double w) {
    if (scalar::bits_of(w) > scalar::bits_of(peak)) peak = w;
  }
  /// Whether the distribution z exists. The comparisons fail for NaN.
  [[nodiscard]] DDNLS_PORTABLE bool finite() const {
    constexpr double largest = 1.7976931348623157e308;
    return norm <= largest && energy <= largest && energy >= -largest;
  }
};

/// The orbit or the deviation of one realization.
struct Field : SiteTables<const double> {
  const double* q;
  const double* p;
  Model model;

  [[nodiscard]] DDNLS_PORTABLE double weight(std::int64_t l) const {
    return (q[l] * q[l] + p[l] * p[l]) / 2;
  }
  [[nodiscard]] DDNLS_PORTABLE double potential(std::int64_t l) const {
    return model.lattice.potential(epsilon, l);
  }

  // Each adds the terms of site l.
  DDNLS_PORTABLE void first_pass(std::int64_t l, Totals& totals) const {
    const double w = weight(l);
    const Lattice& lattice = model.lattice;
    const Point point = lattice.point(l);
    double energy = w * (potential(l) + model.nonlinearity.at(*this, l).energy_per_weight(w));
    const bool plain = lattice.stencil == nullptr;
    if (!plain) {
      for_each_link(model, *this, l, [&](const Neighbour& other) {
        const std::int64_t m = other.site;
        energy +=
            (other.re * (q[l] * q[m] + p[l] * p[m]) - other.im * (q[l] * p[m] - p[l] * q[m])) / 2;
      });
    }
    bool outer = false;
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      if (axis < lattice.coordinates())
        totals.position[axis] += lattice.position(l, point, axis) * w;
      if (axis >= (plain ? lattice.dimensions : lattice.stencil->axes)) continue;
      const std::int64_t place = point.at[axis];
      if (const std::int64_t next = lattice.after(l, place, axis); plain && next != Lattice::none)
        energy -= (bonds[axis] != nullptr ? bonds[axis][l] : 1) * (q[l] * q[next] + p[l] * p[next]);
      const bool first = place < lattice.edge_width(axis);
      const bool last = place >= lattice.side[axis] - lattice.edge_width(axis);
      if (first) totals.ends[end_of(axis, 0)] += w;
      if (last) totals.ends[end_of(axis, 1)] += w;
      outer = outer || first || last;
    }
    totals.norm += w;
    totals.energy += energy;
    totals.lift_peak(w);
    if (outer) totals.edge += w;
  }

  DDNLS_PORTABLE void second_pass(std::int64_t l, const Totals& first, Totals& totals) const {
    const double z = weight(l) / first.norm;
    const Point point = model.lattice.point(l);
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      if (axis >= model.lattice.coordinates()) break;
      const double distance =
          model.lattice.position(l, point, axis) - first.position[axis] / first.norm;
      totals.m2 += distance * distance * z;
    }
    // The square of a far tail would be subnormal, which is slow and adds nothing.
    if (z < 1e-100) return;
    totals.squares += z * z;
    const scalar::BinaryLog logarithm = scalar::binary_log(z);
    totals.entropy -= z * (logarithm.whole + logarithm.rest) * scalar::ln2;
  }
};

template <class Value>
Field orbit_of(const Model& model, const BasicStateView<Value>& view) {
  return {view, view.q, view.p, model};
}

/// The first vector. Its arrays are null if there is none.
template <class Value>
Field deviation_of(const Lattice& lattice, const BasicStateView<Value>& view) {
  return {{view.epsilon}, view.dq, view.dp, {lattice, {}}};
}

/// The logarithm of a deviation's true length, from the sum of the squares of the rescaled one.
double log_length(double squares, std::int64_t exponent);

/// Their means over the cuts.
struct Currents {
  double norm = 0;
  double energy = 0;
};

struct Moments {
  Totals orbit;
  Totals deviation;           ///< of the first rescaled deviation; its energy means nothing
  std::int64_t exponent = 0;  ///< of that; see Ensemble
  /// The log_length of each further deviation, once it is orthogonal to those before it.
  std::vector<double> further = {};
  Currents currents = {};  ///< only if the run asks for them

  [[nodiscard]] bool finite() const { return orbit.finite(); }
  /// From the squares and the exponents of all vectors.
  void set_lengths(std::span<const double> squares, std::span<const std::int64_t> exponents);
};

/// What an engine reports of its finished state.
struct Measurement {
  std::vector<Moments> moments;  ///< [realization]
  Profiles profiles = {};
};

/// Appends the realizations of `more`, and adds its profiles.
void append(Measurement& measurement, const Measurement& more);

}  // namespace ddnls
