#pragma once

// The constants of one stage: plain data, the same bytes on the host and on a GPU.

#include <cstdint>

#include "arithmetic/portable.hpp"

namespace ddnls {

/// What depends on the number type in which the steps are taken.
template <class Real>
struct Numbers;

template <>
struct Numbers<double> {
  static constexpr int max_tan_degree = 8;
  static constexpr int max_sin_degree = 6;
  /// What the N flow has in place of a site's scaled epsilon. It turns nothing, but keeps the
  /// square of a faint site's frequency from being subnormal.
  static constexpr double idle_frequency = 0x1p-332;
  /// A deviation, whose largest component is about 1, is zeroed where its intensity is below this.
  static constexpr double deviation_floor = 1e-160;
  /// Less half the bits of x, these give 1 / sqrt(x) within 3.5% (Lomont 2003; Robertson 2012).
  static constexpr std::uint64_t inverse_root_bits = 0x5FE6EB50C7B537A9;
};

template <>
struct Numbers<float> {
  static constexpr int max_tan_degree = 4;
  static constexpr int max_sin_degree = 3;
  static constexpr float idle_frequency = 0x1p-40F;
  static constexpr float deviation_floor = 0x1p-90F;
  static constexpr std::uint32_t inverse_root_bits = 0x5F375A86;
  /// Added to each intensity, so that none is subnormal. It is below every floor.
  static constexpr float least_intensity = 0x1p-110F;
};

template <class Real>
inline constexpr bool is_single = sizeof(Real) == sizeof(float);

/// Longer H flows are cut into equal pieces, which is exact.
inline constexpr int max_band = 12;
inline constexpr int max_shears = 15;
static_assert(max_band < max_shears);

/// The A or N flow over a time h. It turns each site by an angle proportional to its scaled
/// frequency x = Program::frequency_scale * (epsilon + beta |psi|^sigma).
template <class Real>
struct alignas(16) BasicRotation {
  // tan(angle / 2) and sin(angle) as odd polynomials in x, valid for x^2 < 2. The coefficients
  // past the tier's degree are zero, so an engine gets the same bits whether or not it skips them.
  Real tan_half[Numbers<Real>::max_tan_degree + 1];
  Real sine[Numbers<Real>::max_sin_degree + 1];
  Real quarter_turns;  ///< the angle over pi / 2, for x = 1
  Real twist;          ///< how the angle responds to a deviation: h * beta, for sigma = 2
};

enum class PowerKind {
  cubic,       ///< sigma = 2: nothing to do
  even,        ///< by products
  odd,         ///< by a square root and products
  fractional,  ///< by a logarithm and an exponential, in doubles only
  saturated    ///< sigma = 2, with I / (1 + excess I) in place of I
};

/// How to raise I = q^2 + p^2 to the power sigma / 2.
template <class Real>
struct BasicPower {
  PowerKind kind = PowerKind::cubic;
  /// How often the first factor, I or its root, is multiplied by I to give I^(sigma / 2 - 1). It is
  /// -1 for sigma = 1.
  int products = 0;
  Real excess = 0;  ///< sigma / 2 - 1, or half the saturation
  // Two ways to keep a power from being subnormal: a negligible amount is added to I, or for a
  // fractional power, an I below `faintest` counts as 0.
  Real offset = 0;
  Real faintest = 0;
};

/// What all the rotations of a program share.
template <class Real>
struct OnSite {
  BasicPower<Real> power;
  Real strength;  ///< the factor of I^(sigma / 2) in the scaled frequency
  /// Floats have too little range to last a step. So in floats, each rotation begins by zeroing the
  /// sites whose intensity is below this, and the faint sites of the deviation.
  Real floor;
};

/// The hopping flows between two A flows. An absent flow has zero constants.
///  - whole: c[k] is the stencil's entry at distance k, less the identity, for k <= band. It
///    acts along one axis.
///  - kicks: B(c[0]) C(c[1]) B(c[2]).
///  - bonds: E O E, where flow i has c[2i] = tan(h / 2) and c[2i + 1] = sin(h).
///  - shears: Q(c[0]) P(c[1]) Q(c[2]) ..., `band` of them, which is 0 or at least 2.
///  - a series, for H or L on a graph: from t = psi, `band` times t = psi - i c[k] H t.
template <class Real>
struct alignas(16) BasicHop {
  Real c[max_shears];
  int band;
  int axis;
};

/// An A or N flow, if `tier` is not negative, and then a hop.
template <class Real>
struct BasicStage {
  BasicRotation<Real> rotation;
  BasicHop<Real> hop;
  int tier;
};

using Rotation = BasicRotation<double>;
using Power = BasicPower<double>;
using Hop = BasicHop<double>;
using Stage = BasicStage<double>;

/// In doubles, sites below this share of the initial norm are zeroed once a step, so that none
/// turns subnormal.
inline constexpr double negligible_share = 1e-160;

}  // namespace ddnls
