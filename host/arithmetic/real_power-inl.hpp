// Logarithms and fractional powers of doubles, with the same bits everywhere. It is included as
// site_arithmetic-inl.hpp is, and the includer also defines
//   exponent_of(x)                  floor(log2(x)), for a normal x > 0
//   two_to_the(k)                   2^k, for a whole k from -1022 to 1023

constexpr double ln2 = 0.69314718055994530941723212;

/// log2(x), as a whole number and a rest of at most 1/2.
struct BinaryLog {
  Number whole;
  Number rest;
};

/// For a normal x > 0.
DDNLS_INLINE BinaryLog binary_log(Number x) {
  // x = 2^e m, with m within a factor sqrt(2) of 1; ln m = 2 artanh(s), and s^2 < 0.03.
  const Number e = exponent_of(x * splat(1.41421356237309504880168872));
  const Number m = x * two_to_the(splat(0) - e);
  const Number s = quotient(m - splat(1), m + splat(1));
  const Number square = s * s;
  Number series = splat(2 / ln2 / 19);
  DDNLS_UNROLL
  for (int n = 17; n >= 1; n -= 2) series = mul_add(series, square, splat(2 / ln2 / n));
  return {e, series * s};
}

/// x^a for a normal x > 0, within (2 + 2 |a|) units in the last place. Where the result would be no
/// normal number it is huge, and overflows when it is multiplied by x.
DDNLS_INLINE Number real_power(Number x, Number a) {
  const auto [e, log2_m] = binary_log(x);
  // x^a = 2^k exp(f), with |f| <= ln(2) / 2.
  const Number k = nearest(a * (e + log2_m));
  const Number f = splat(ln2) * mul_add(a, log2_m, mul_add(a, e, splat(0) - k));
  double factorial = 6227020800;  // 13!
  Number exponential = splat(1 / factorial);
  DDNLS_UNROLL
  for (int n = 13; n >= 1; --n) exponential = mul_add(exponential, f, splat(1 / (factorial /= n)));
  return if_less(magnitude(k), splat(1022), exponential * two_to_the(k), splat(0x1p1000));
}
