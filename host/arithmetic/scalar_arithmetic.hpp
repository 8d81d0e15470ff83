#pragma once

// The site arithmetic on plain doubles and floats, for the host and for CUDA threads.

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "arithmetic/portable.hpp"
#include "arithmetic/rotation_tiers.hpp"

#undef DDNLS_INLINE
#undef DDNLS_UNROLL
#define DDNLS_INLINE DDNLS_PORTABLE
#ifdef __CUDA_ARCH__
#define DDNLS_UNROLL _Pragma("unroll")
#define DDNLS_ROLLED _Pragma("unroll 1")
#else
#define DDNLS_UNROLL
#define DDNLS_ROLLED
#endif

namespace ddnls::scalar {

DDNLS_INLINE std::uint64_t bits_of(double x) {
  std::uint64_t bits = 0;
  ::memcpy(&bits, &x, sizeof bits);
  return bits;
}

DDNLS_INLINE double from_bits(std::uint64_t bits) {
  double x = 0;
  ::memcpy(&x, &bits, sizeof x);
  return x;
}

/// SplitMix64's output (Steele, Lea and Flood 2014): each bit depends on all bits of x.
DDNLS_INLINE std::uint64_t mixed(std::uint64_t x) {
  x += 0x9E3779B97F4A7C15U;
  x = (x ^ x >> 30U) * 0xBF58476D1CE4E5B9U;
  x = (x ^ x >> 27U) * 0x94D049BB133111EBU;
  return x ^ x >> 31U;
}

/// The sign, the exponent and the first 20 bits of the mantissa.
DDNLS_INLINE std::uint32_t high_word(double x) {
  return static_cast<std::uint32_t>(bits_of(x) >> 32U);
}

DDNLS_INLINE std::uint32_t high_word(float x) {
  std::uint32_t bits = 0;
  ::memcpy(&bits, &x, sizeof bits);
  return bits;
}

/// The 11 exponent bits. Their maximum over a vector is that of its largest component.
DDNLS_INLINE int biased_exponent(double x) {
  return static_cast<int>(high_word(x) >> 20U & 0x7ffU);
}

/// What the same number has as a double.
DDNLS_INLINE int biased_exponent(float x) {
  const auto own = static_cast<int>(high_word(x) >> 23U & 0xffU);
  return own == 0 ? 0 : own == 0xff ? 0x7ff : own + (1023 - 127);
}

/// By how many powers of two to shrink a deviation, so that its largest component is in [1, 2).
DDNLS_INLINE int excess_exponent(int largest_biased_exponent) {
  const bool scalable = largest_biased_exponent > 0 && largest_biased_exponent < 2046;
  return scalable ? largest_biased_exponent - 1023 : 0;
}

/// 2^-exponent, for the excess exponent of a number of that type.
template <class Real = double>
DDNLS_INLINE Real shrink_factor(int exponent) {
  if constexpr (!is_single<Real>)
    return from_bits(static_cast<std::uint64_t>(1023 - exponent) << 52U);
  const std::uint32_t bits =
      exponent < 127 ? static_cast<std::uint32_t>(127 - exponent) << 23U : 1U << 22U;
  float factor = 0;
  ::memcpy(&factor, &bits, sizeof factor);
  return factor;
}

// From 2^52 on, a double has a whole number in its lowest bits.
DDNLS_INLINE double exponent_of(double x) {
  return from_bits(bits_of(x) >> 52U | bits_of(0x1p52)) - (0x1p52 + 1023);
}

DDNLS_INLINE double two_to_the(double k) { return from_bits(bits_of(k + (0x1p52 + 1023)) << 52U); }

using Real = double;
#include "arithmetic/scalar_number-inl.hpp"

#include "arithmetic/real_power-inl.hpp"

#include "arithmetic/site_arithmetic-inl.hpp"

namespace floats {
using Real = float;
#include "arithmetic/scalar_number-inl.hpp"

#include "arithmetic/site_arithmetic-inl.hpp"
}  // namespace floats

// Code for both types takes these, and its arguments choose the functions.
template <class Real>
using SiteOf = std::conditional_t<is_single<Real>, floats::Site, Site>;
template <class Real>
using ShearsOf = std::conditional_t<is_single<Real>, floats::Shears, Shears>;
template <class Real>
using TurnOf = std::conditional_t<is_single<Real>, floats::Turn, Turn>;
using floats::add_bonds, floats::add_entry, floats::series_term, floats::add_neighbours,
    floats::all_below_two, floats::apply_shears, floats::apply_turn, floats::evaluate_shears,
    floats::flush_for_rotation, floats::flushed, floats::flushed_deviation, floats::frequency,
    floats::kick_p, floats::kick_q, floats::mul_add, floats::neg_mul_add, floats::power_frequencies,
    floats::prepare_power, floats::rotate_any_angle, floats::rotate_bond, floats::scaled,
    floats::shear, floats::shear_p, floats::shear_q, floats::turn_at, floats::twist_deviation;

/// A deviation at the end of a step: flushed, and then scaled.
template <class AnySite, class Factor>
DDNLS_INLINE AnySite rescaled(const AnySite& deviation, Factor factor) {
  return scaled(flushed_deviation(deviation), factor);
}

/// The larger of a biased exponent and those of a site.
template <class AnySite = Site>
DDNLS_INLINE int larger_exponent(int exponent, const AnySite& site) {
  const int q = biased_exponent(site.q);
  const int p = biased_exponent(site.p);
  const int own = q > p ? q : p;
  return own > exponent ? own : exponent;
}

}  // namespace ddnls::scalar
