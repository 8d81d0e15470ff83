#pragma once

#include "model/site_tables.hpp"

namespace ddnls {

/// The term beta g |psi|^sigma psi / (1 + s |psi|^2), as functions of a site's weight w = |psi|^2.
/// They have the same bits everywhere.
struct Nonlinearity {
  double beta = 0;
  double sigma = 2;
  Power power = power_for(sigma);

  static Nonlinearity of(const Parameters& parameters) {
    if (parameters.saturation == 0) return {parameters.beta, parameters.power};
    return {parameters.beta, 2, {PowerKind::saturated, 0, parameters.saturation / 2, 0x1p-480}};
  }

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

  [[nodiscard]] DDNLS_PORTABLE double saturation() const {
    return power.kind == PowerKind::saturated ? 2 * power.excess : 0;
  }

  /// w^(sigma / 2) / (1 + s w)
  [[nodiscard]] DDNLS_PORTABLE double raised(double w) const {
    if (cubic() || w == 0) return w;
    if (power.kind == PowerKind::saturated) return w / (1 + saturation() * w);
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
    if (power.kind == PowerKind::saturated) return beta * w * saturated_share(saturation() * w);
    return (cubic() ? beta / 2 : beta / (sigma / 2 + 1)) * raised(w);
  }
  /// The shift, over what the kernels raise 2 w to.
  [[nodiscard]] double strength() const { return sigma == 2 ? beta / 2 : shift(0.5); }
  /// d shift / dw, over the kernels' slope.
  [[nodiscard]] double slope() const { return sigma * strength(); }

  /// (x - ln(1 + x)) / x^2
  static DDNLS_PORTABLE double saturated_share(double x) {
    if (x < 0.125) {
      double sum = 0;
      for (int n = 19; n >= 2; --n) sum = 1.0 / n - x * sum;
      return sum;
    }
    const scalar::BinaryLog logarithm = scalar::binary_log(1 + x);
    return (1 - (logarithm.whole + logarithm.rest) * scalar::ln2 / x) / x;
  }
};

}  // namespace ddnls
