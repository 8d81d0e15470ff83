#pragma once

#include "arithmetic/stage.hpp"

namespace ddnls {

/// Odd polynomials for tan(angle / 2) and sin(angle), for |angle| <= reach.
/// The degrees count powers of angle^2.
struct RotationTier {
  double reach;
  int tan_degree;
  int sin_degree;
  double tan_half[Numbers<double>::max_tan_degree + 1];
  double sine[Numbers<double>::max_sin_degree + 1];
};

// From scripts/fit_rotation_polynomials.py. Changing a digit changes every trajectory.

/// Within 1.3e-16.
inline constexpr RotationTier double_tiers[] = {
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

/// Within 4e-9.
inline constexpr RotationTier float_tiers[] = {
    {0.28,
     2,
     2,
     {0.5, 0.04166528687004824, 0.004216756118140505},
     {1.0, -0.1666660265345638, 0.008310012427668297}},
    {0.62,
     3,
     3,
     {0.5, 0.04166734937776585, 0.004157623808062306, 0.0004575153006349166},
     {1.0, -0.16666662654877157, 0.008332796450289824, -0.00019623765427899176}},
    {0.8,
     4,
     3,
     {0.5, 0.04166656920214372, 0.0041678708591870416, 0.0004167041874970771,
      5.0795004611676374e-05},
     {1.0, -0.16666648244539084, 0.008331851740630657, -0.00019480351965878487}},
};

template <class Real>
inline constexpr int widest_tier = (is_single<Real> ? sizeof float_tiers : sizeof double_tiers) /
                                       sizeof(RotationTier) -
                                   1;

template <class Real>
constexpr const RotationTier& tier_of(int tier) {
  return is_single<Real> ? float_tiers[tier] : double_tiers[tier];
}

// As constants, which CUDA threads can read.
template <class Real, int Tier>
inline constexpr int tan_degree = tier_of<Real>(Tier).tan_degree;
template <class Real, int Tier>
inline constexpr int sin_degree = tier_of<Real>(Tier).sin_degree;

/// The first tier from `lowest` on that reaches that angle, or else the widest.
template <class Real>
constexpr int tier_for(double angle, int lowest = 0) {
  while (lowest < widest_tier<Real> && tier_of<Real>(lowest).reach < angle) ++lowest;
  return lowest;
}

/// The A flow that turns a site of scaled frequency x by x * angle.
template <class Real>
constexpr BasicRotation<Real> make_rotation(int tier, double angle, double twist) {
  constexpr double two_over_pi = 0.63661977236758134307553505;
  BasicRotation<Real> rotation{
      {}, {}, static_cast<Real>(angle * two_over_pi), static_cast<Real>(twist)};
  double power = angle;
  for (int k = 0; k <= Numbers<Real>::max_tan_degree; ++k) {
    // A float would hold the terms of a very small angle as subnormal numbers.
    if (is_single<Real> && k > 0 && power * power < 0x1p-120) break;
    rotation.tan_half[k] = static_cast<Real>(tier_of<Real>(tier).tan_half[k] * power);
    if (k <= Numbers<Real>::max_sin_degree)
      rotation.sine[k] = static_cast<Real>(tier_of<Real>(tier).sine[k] * power);
    power *= angle * angle;
  }
  return rotation;
}

/// For what is left of an angle after whole quarter turns, itself in quarter turns.
template <class Real>
inline constexpr BasicRotation<Real> remainder_rotation =
    make_rotation<Real>(widest_tier<Real>, 1.57079632679489661923132169, 0);

}  // namespace ddnls
