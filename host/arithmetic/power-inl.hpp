// Powers of q^2 + p^2 with the same bits everywhere: a part of site_arithmetic-inl.hpp.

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
  Number factor[Count] = {};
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
  if (power.kind == PowerKind::saturated) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Number share = quotient(splat(1), mul_add(splat(power.excess), base[i], splat(1)));
      powers[i] = base[i] * share;
      if constexpr (WithSlope) slopes[i] = share * share;
    }
    return;
  }
  if (power.kind == PowerKind::even) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) slopes[i] = base[i];
  } else if (is_single<Real> || power.kind == PowerKind::odd) {
    square_roots(base, slopes);
  } else if constexpr (!is_single<Real>) {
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
