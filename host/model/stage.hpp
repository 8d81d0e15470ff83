#pragma once

// The constants of one stage: plain data, the same bytes on the host and on a GPU.

namespace ddnls {

inline constexpr int max_tan_degree = 8;
inline constexpr int max_sin_degree = 6;
/// Longer H flows are cut into equal pieces, which is exact.
inline constexpr int max_band = 12;
inline constexpr int max_shears = 15;
static_assert(max_band < max_shears);

/// The A or N flow over a time h. It turns each site by an angle proportional to its scaled
/// frequency x = Program::frequency_scale * (epsilon + beta (q^2 + p^2) / 2).
struct alignas(16) Rotation {
  // tan(angle / 2) and sin(angle) as odd polynomials in x, valid for x^2 < 2. The coefficients
  // past the tier's degree are zero, so an engine gets the same bits whether or not it skips them.
  double tan_half[max_tan_degree + 1];
  double sine[max_sin_degree + 1];
  double quarter_turns;  ///< the angle over pi / 2, for x = 1
  double twist;          ///< h * beta: how the angle responds to a deviation
};

/// The hopping flows between two A flows. An absent flow has zero constants.
///  - whole: c[k] is the stencil's entry at distance k, less the identity, for k <= band.
///  - kicks: B(c[0]) C(c[1]) B(c[2]).
///  - bonds: E O E, where flow i has c[2i] = tan(h / 2) and c[2i + 1] = sin(h).
///  - shears: Q(c[0]) P(c[1]) ... Q(c[band - 1]), where band is odd and at least 3.
struct alignas(16) Hop {
  double c[max_shears];
  int band;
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
