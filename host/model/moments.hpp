#pragma once

// The sums over sites that observables are made of, with each site's term written once for the
// host and for the device.

#include <cstdint>
#include <string>
#include <vector>

#include "model/ensemble.hpp"
#include "model/model.hpp"

namespace ddnls {

/// Sums of the weight w = (q^2 + p^2) / 2 of an orbit or of a deviation.
struct Totals {
  double norm = 0;       ///< sum of w
  double position = 0;   ///< sum of l w, with l from 1
  double energy = 0;     ///< H
  double edge = 0;       ///< sum of w on the outer sites
  double first_end = 0;  ///< the part of it that is at site 1's end
  // These need the norm and the centre, so they take a second pass. z = w / norm.
  double m2 = 0;       ///< sum of (l - centre)^2 z
  double squares = 0;  ///< sum of z^2

  DDNLS_PORTABLE Totals operator+(const Totals& other) const {
    return {norm + other.norm,      position + other.position,   energy + other.energy,
            edge + other.edge,      first_end + other.first_end, m2 + other.m2,
            squares + other.squares};
  }
  /// Whether the distribution z exists. The comparisons fail for NaN.
  [[nodiscard]] DDNLS_PORTABLE bool finite() const {
    constexpr double largest = 1.7976931348623157e308;
    return norm <= largest && energy <= largest && energy >= -largest;
  }
};

/// The orbit or the deviation of one realization.
struct Field {
  const double* epsilon;
  const double* q;
  const double* p;
  Model model;

  [[nodiscard]] DDNLS_PORTABLE double weight(std::int64_t l) const {
    return (q[l] * q[l] + p[l] * p[l]) / 2;
  }

  [[nodiscard]] DDNLS_PORTABLE Totals first_pass(std::int64_t l) const {
    const double w = weight(l);
    const Lattice& lattice = model.lattice;
    double energy = w * (epsilon[l] + model.nonlinearity.energy_per_weight(w));
    if (const std::int64_t next = lattice.right_of(l); next != Lattice::none)
      energy -= q[l] * q[next] + p[l] * p[next];
    const bool first = l < lattice.edge_width();
    const bool outer = first || l >= lattice.sites - lattice.edge_width();
    return {w, static_cast<double>(l + 1) * w, energy, outer ? w : 0, first ? w : 0, 0, 0};
  }

  [[nodiscard]] DDNLS_PORTABLE Totals second_pass(std::int64_t l, const Totals& first) const {
    const double z = weight(l) / first.norm;
    const double distance = static_cast<double>(l + 1) - first.position / first.norm;
    // The square of a far tail would be subnormal, which is slow and adds nothing.
    const double visible = z < 1e-100 ? 0 : z;
    return {0, 0, 0, 0, 0, distance * distance * z, visible * visible};
  }
};

struct Moments {
  Totals orbit;
  Totals deviation;           ///< of the rescaled deviation; its energy means nothing
  std::int64_t exponent = 0;  ///< see Ensemble

  [[nodiscard]] DDNLS_PORTABLE bool finite() const { return orbit.finite(); }
};

/// What an engine reports of its finished state.
struct Measurement {
  std::vector<Moments> moments;  ///< [realization]
  // [site] The sums of z over the finite realizations.
  std::vector<double> norm_profile;
  std::vector<double> deviation_profile;
  /// What the engine has to say about its hardware.
  std::vector<std::string> warnings = {};
};

// On the host: the first pass, and both.
Totals sum_first_pass(const Field& field);
Totals sum_over_sites(const Field& field);

/// Appends the realizations of `more`, and adds its profiles.
void append(Measurement& measurement, const Measurement& more);

}  // namespace ddnls
