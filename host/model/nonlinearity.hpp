#pragma once

#include "model/site_tables.hpp"

namespace ddnls {

/// The term beta g |psi|^sigma psi, as functions of a site's weight w = |psi|^2. They have the same
/// bits everywhere.
struct Nonlinearity {
  double beta = 0;
  double sigma = 2;
  Power power = power_for(sigma);

  static Power power_for(double sigma) {
    if (sigma == 2) return {};
    // Powers from 2^-480 up are kept. Times the largest beta, that still turns no site.
    const double faintest = scalar::two_to_the(-std::floor(std::fmin(960 / sigma, 1000)));
    const auto whole = static_cast<int>(sigma);
    // Past 8, that would be too much to add to I.
    if (sigma != whole || whole > 8) return {PowerKind::fractional, 0, sigma / 2 - 1, 0, faintest};
    return {whole % 2 == 0 ? PowerKind::even : PowerKind::odd, (whole + 1) / 2 - 2, sigma / 2 - 1,
            faintest};
  }

  [[nodiscard]] DDNLS_PORTABLE bool cubic() const { return power.kind == PowerKind::cubic; }

  /// The term of site l, whose beta has the site's factor g.
  [[nodiscard]] DDNLS_PORTABLE Nonlinearity at(const SiteTables<const double>& tables,
                                               std::int64_t l) const {
    const double* const factor = tables.table(site_table::beta_factor);
    return {factor != nullptr ? beta * factor[l] : beta, sigma, power};
  }

  /// w^(sigma / 2)
  [[nodiscard]] DDNLS_PORTABLE double raised(double w) const {
    if (cubic() || w == 0) return w;
    const double base[] = {w + power.offset};
    double result[1];
    double slope[1];
    scalar::raise<1, false>(power, base, result, slope);
    return result[0];
  }
  /// What it adds to a site's frequency.
  [[nodiscard]] DDNLS_PORTABLE double shift(double w) const { return beta * raised(w); }
  /// A site's nonlinear energy, over w.
  [[nodiscard]] DDNLS_PORTABLE double energy_per_weight(double w) const {
    return (cubic() ? beta / 2 : beta / (sigma / 2 + 1)) * raised(w);
  }
  /// d shift / dw, over (2 w)^(sigma / 2 - 1).
  [[nodiscard]] double slope() const { return cubic() ? beta : sigma * shift(0.5); }
};

}  // namespace ddnls
