#pragma once

// The site arithmetic on plain doubles, for the host and for CUDA threads.

#include <cmath>
#include <cstdint>
#include <cstring>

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

using Number = double;

DDNLS_INLINE double splat(double c) { return c; }
DDNLS_INLINE double mul_add(double a, double b, double c) { return ::fma(a, b, c); }
DDNLS_INLINE double neg_mul_add(double a, double b, double c) { return ::fma(-a, b, c); }
DDNLS_INLINE double nearest(double x) { return ::rint(x); }
DDNLS_INLINE double magnitude(double x) { return ::fabs(x); }
DDNLS_INLINE double if_less(double a, double b, double yes, double no) { return a < b ? yes : no; }
DDNLS_INLINE double quotient(double a, double b) { return a / b; }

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

/// The sign, the exponent and the first 20 bits of the mantissa.
DDNLS_INLINE std::uint32_t high_word(double x) {
  return static_cast<std::uint32_t>(bits_of(x) >> 32U);
}

/// A square is below 2 exactly if its top exponent bit is clear. Testing that takes no FP64 unit.
template <int Count>
DDNLS_INLINE bool all_below_two(const double (&squares)[Count]) {
  std::uint32_t bits = 0;
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) bits |= high_word(squares[i]);
  return (bits & 0x40000000U) == 0;
}

/// The 11 exponent bits. Their maximum over a vector is that of its largest component.
DDNLS_INLINE int biased_exponent(double x) {
  return static_cast<int>(high_word(x) >> 20U & 0x7ffU);
}

/// By how many powers of two to shrink a deviation, so that its largest component is in [1, 2).
DDNLS_INLINE int excess_exponent(int largest_biased_exponent) {
  const bool scalable = largest_biased_exponent > 0 && largest_biased_exponent < 2046;
  return scalable ? largest_biased_exponent - 1023 : 0;
}

/// 2^-exponent, for |exponent| <= 1022.
DDNLS_INLINE double shrink_factor(int exponent) {
  return from_bits(static_cast<std::uint64_t>(1023 - exponent) << 52U);
}

DDNLS_INLINE double rough_inverse_root(double x) {
  return from_bits(inverse_root_bits - (bits_of(x) >> 1U));
}

// From 2^52 on, a double has a whole number in its lowest bits.
DDNLS_INLINE double exponent_of(double x) {
  return from_bits(bits_of(x) >> 52U | bits_of(0x1p52)) - (0x1p52 + 1023);
}

DDNLS_INLINE double two_to_the(double k) { return from_bits(bits_of(k + (0x1p52 + 1023)) << 52U); }

#include "arithmetic/site_arithmetic-inl.hpp"

/// A deviation at the end of a step: flushed, and then scaled.
DDNLS_INLINE Site rescaled(const Site& deviation, double factor) {
  return scaled(flushed(deviation, negligible_share), factor);
}

/// The larger of a biased exponent and those of a site.
DDNLS_INLINE int larger_exponent(int exponent, const Site& site) {
  const int q = biased_exponent(site.q);
  const int p = biased_exponent(site.p);
  const int own = q > p ? q : p;
  return own > exponent ? own : exponent;
}

}  // namespace ddnls::scalar
