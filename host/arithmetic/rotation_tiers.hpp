#pragma once

#include "arithmetic/stage.hpp"

namespace ddnls {

/// Odd polynomials for tan(angle / 2) and sin(angle), within 1.3e-16 for |angle| <= reach.
/// The degrees count powers of angle^2.
struct RotationTier {
  double reach;
  int tan_degree;
  int sin_degree;
  double tan_half[max_tan_degree + 1];
  double sine[max_sin_degree + 1];
};

inline constexpr int tier_count = 5;
inline constexpr int widest_tier = tier_count - 1;

/// From scripts/fit_rotation_polynomials.py. Changing a digit changes every trajectory.
inline constexpr RotationTier rotation_tiers[tier_count] = {
    {0.125,
     4,
     3,
     {0.5, 0.041666666666637674, 0.004166666681501783, 0.0004216244545565451,
      4.289021567252717e-05},
     {1.0, -0.1666666666639527, 0.008333332440524912, -0.00019832385858315277}},
    {0.28,
     5,
     4,
     {0.5, 0.04166666666672601, 0.004166666658027806, 0.0004216274240308807, 4.2703673293941644e-05,
      4.436919700704199e-06},
     {1.0, -0.16666666666656088, 0.008333333322542802, -0.0001984123315022199,
      2.7506273524309425e-06}},
    {0.46,
     6,
     5,
     {0.5, 0.041666666666594646, 0.004166666671904295, 0.00042162684709414817,
      4.2715562977129616e-05, 4.316601109330583e-06, 4.7444195669557166e-07},
     {1.0, -0.16666666666666363, 0.008333333333170113, -0.0001984126953278247,
      2.7557054168272843e-06, -2.4946087342708943e-08}},
    {0.62,
     7,
     5,
     {0.5, 0.041666666666705925, 0.004166666664631799, 0.0004216270227573815, 4.271348180729868e-05,
      4.329621701357231e-06, 4.331318262116153e-07, 5.237021075636689e-08},
     {1.0, -0.166666666666607, 0.008333333331560284, -0.00019841267996302542,
      2.7556446377645044e-06, -2.4859817354874558e-08}},
    {0.8,
     8,
     6,
     {0.5, 0.04166666666663063, 0.004166666668075032, 0.0004216269637239026, 4.271399419439532e-05,
      4.327130773477306e-06, 4.4001709521045327e-07, 4.2251177316678884e-08, 6.14152100622939e-09},
     {1.0, -0.1666666666666658, 0.008333333333312449, -0.0001984126982314126,
      2.7557311668927824e-06, -2.505047298745078e-08, 1.588162490403495e-10}},
};

/// The A flow that turns a site of scaled frequency x by x * angle.
constexpr Rotation make_rotation(int tier, double angle, double twist) {
  constexpr double two_over_pi = 0.63661977236758134307553505;
  Rotation rotation{{}, {}, angle * two_over_pi, twist};
  double power = angle;
  for (int k = 0; k <= max_tan_degree; ++k) {
    rotation.tan_half[k] = rotation_tiers[tier].tan_half[k] * power;
    if (k <= max_sin_degree) rotation.sine[k] = rotation_tiers[tier].sine[k] * power;
    power *= angle * angle;
  }
  return rotation;
}

/// For what is left of an angle after whole quarter turns, itself in quarter turns.
inline constexpr Rotation remainder_rotation =
    make_rotation(widest_tier, 1.57079632679489661923132169, 0);

}  // namespace ddnls
