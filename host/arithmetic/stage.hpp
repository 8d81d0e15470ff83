#pragma once

// The constants of one stage: plain data, the same bytes on the host and on a GPU.

#include <cstdint>

namespace ddnls {

inline constexpr int max_tan_degree = 8;
inline constexpr int max_sin_degree = 6;
/// Longer H flows are cut into equal pieces, which is exact.
inline constexpr int max_band = 12;
inline constexpr int max_shears = 15;
static_assert(max_band < max_shears);

/// The A or N flow over a time h. It turns each site by an angle proportional to its scaled
/// frequency x = Program::frequency_scale * (epsilon + beta |psi|^sigma).
struct alignas(16) Rotation {
  // tan(angle / 2) and sin(angle) as odd polynomials in x, valid for x^2 < 2. The coefficients
  // past the tier's degree are zero, so an engine gets the same bits whether or not it skips them.
  double tan_half[max_tan_degree + 1];
  double sine[max_sin_degree + 1];
  double quarter_turns;  ///< the angle over pi / 2, for x = 1
  double twist;          ///< how the angle responds to a deviation: h * beta, for sigma = 2
};

/// How to raise I = q^2 + p^2 to the power sigma / 2.
struct Power {
  enum Kind {
    cubic,      ///< sigma = 2: nothing to do
    even,       ///< by products
    odd,        ///< by a square root and products
    fractional  ///< by a logarithm and an exponential
  };

  Kind kind = cubic;
  /// How often the first factor, I or its root, is multiplied by I to give I^(sigma / 2 - 1). It is
  /// -1 for sigma = 1.
  int products = 0;
  double excess = 0;  ///< sigma / 2 - 1
  // Two ways to keep a power from being subnormal: a negligible amount is added to I, or for a
  // fractional power, an I below `faintest` counts as 0.
  double offset = 0;
  double faintest = 0;
};

/// Less half the bits of x, these give 1 / sqrt(x) within 3.5% (Lomont 2003; Robertson 2012).
inline constexpr std::uint64_t inverse_root_bits = 0x5FE6EB50C7B537A9;

/// The hopping flows between two A flows. An absent flow has zero constants.
///  - whole: c[k] is the stencil's entry at distance k, less the identity, for k <= band. It
///    acts along one axis.
///  - kicks: B(c[0]) C(c[1]) B(c[2]).
///  - bonds: E O E, where flow i has c[2i] = tan(h / 2) and c[2i + 1] = sin(h).
///  - shears: Q(c[0]) P(c[1]) Q(c[2]) ..., `band` of them, which is 0 or at least 2.
struct alignas(16) Hop {
  double c[max_shears];
  int band;
  int axis;
};

/// An A or N flow, if `tier` is not negative, and then a hop.
struct Stage {
  Rotation rotation;
  Hop hop;
  int tier;
};

/// What the N flow has in place of a site's scaled epsilon. It turns nothing, but keeps the square
/// of a faint site's frequency from being subnormal.
inline constexpr double idle_frequency = 0x1p-332;

/// Sites below this share of the initial norm are zeroed once a step, so that none turns subnormal.
inline constexpr double negligible_share = 1e-160;

}  // namespace ddnls
