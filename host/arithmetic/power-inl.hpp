// Powers of q^2 + p^2 with the same bits everywhere: a part of site_arithmetic-inl.hpp.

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

/// The square roots of normal numbers, within two units in the last place. A CPU's own instruction
/// would take longer than all the rest of a stage.
template <int Count>
DDNLS_INLINE void square_roots(const Number (&x)[Count], Number (&roots)[Count]) {
  // The Chebyshev interpolant of 1 / sqrt(t) from 0.932 to 1.07, which is within 1e-6.
  constexpr double c[] = {2.18888153, -2.19034078, 1.31403655, -0.31257807};
  Number inverse[Count];
  Number t[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) inverse[i] = rough_inverse_root(x[i]);
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) t[i] = x[i] * inverse[i];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) t[i] = t[i] * inverse[i];
  Number factor[Count];
  DDNLS_UNROLL
  for (int k = 2; k >= 0; --k) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i)
      factor[i] = mul_add(k == 2 ? splat(c[3]) : factor[i], t[i], splat(c[k]));
  }
  // With the better inverse y and e = 1 - x y^2, the root is x y (1 + e / 2 + 3 e^2 / 8 + ...).
  Number e[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) inverse[i] = inverse[i] * factor[i];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) roots[i] = x[i] * inverse[i];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) e[i] = neg_mul_add(roots[i], inverse[i], splat(1));
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i)
    roots[i] = mul_add(roots[i] * e[i], mul_add(e[i], splat(0.375), splat(0.5)), roots[i]);
}

/// I^(sigma / 2) of Count values, and with `WithSlope` also I^(sigma / 2 - 1), which is finite even
/// at 0. The values have Power::offset added. The power must not be the cubic.
template <int Count, bool WithSlope>
DDNLS_INLINE void raise(const Power& power, const Number (&base)[Count], Number (&powers)[Count],
                        Number (&slopes)[Count]) {
  if (power.kind == Power::even) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) slopes[i] = base[i];
  } else if (power.kind == Power::odd) {
    square_roots(base, slopes);
  } else {
    const Number faintest = splat(power.faintest);
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Number slope =
          real_power(if_less(base[i], faintest, splat(1), base[i]), splat(power.excess));
      slopes[i] = if_less(base[i], faintest, splat(0), slope);
    }
  }
  if (power.products < 0) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      powers[i] = slopes[i];
      if constexpr (WithSlope) slopes[i] = quotient(powers[i], base[i]);
    }
    return;
  }
  for (int n = 0; n < power.products; ++n) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) slopes[i] = slopes[i] * base[i];
  }
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) powers[i] = slopes[i] * base[i];
}
