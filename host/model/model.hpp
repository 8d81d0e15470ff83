#pragma once

// The equation: i dpsi/dt = (epsilon + shift(|psi|^2)) psi - the sum of psi over the neighbours.

#include "ddnls/options.hpp"
#include "model/lattice.hpp"

namespace ddnls {

/// The nonlinear term, as functions of a site's weight w = |psi|^2.
struct Nonlinearity {
  double beta = 0;

  /// What it adds to a site's frequency.
  [[nodiscard]] DDNLS_PORTABLE double shift(double w) const { return beta * w; }
  /// d shift / dw, which the cubic term has the same at any w.
  [[nodiscard]] DDNLS_PORTABLE double slope() const { return beta; }
  /// A site's nonlinear energy, over w.
  [[nodiscard]] DDNLS_PORTABLE double energy_per_weight(double w) const { return beta / 2 * w; }
};

/// All of the equation but the disorder, which belongs to each realization.
struct Model {
  Lattice lattice;
  Nonlinearity nonlinearity;
};

inline Model model_of(const Parameters& parameters) {
  return {{parameters.sites, parameters.boundary}, {parameters.beta}};
}

/// How many deviation vectors each realization carries.
inline int deviation_count(const Parameters& parameters) { return parameters.lyapunov ? 1 : 0; }

}  // namespace ddnls
