// The number type of the site arithmetic, as one Real. Included once for each.

using Number = Real;

template <class Constant>
DDNLS_INLINE Real splat(Constant c) {
  return static_cast<Real>(c);
}
DDNLS_INLINE Real mul_add(Real a, Real b, Real c) { return std::fma(a, b, c); }
DDNLS_INLINE Real neg_mul_add(Real a, Real b, Real c) { return std::fma(-a, b, c); }
DDNLS_INLINE Real nearest(Real x) { return std::rint(x); }
DDNLS_INLINE Real magnitude(Real x) { return std::fabs(x); }
DDNLS_INLINE Real if_less(Real a, Real b, Real yes, Real no) { return a < b ? yes : no; }
DDNLS_INLINE Real zero_if_less(Real a, Real b, Real x) {
  // Most GPUs multiply floats at twice the rate at which they select them.
  if constexpr (is_single<Real>) return mul_add(x, a < b ? 0 : 1, 0);
  return a < b ? 0 : x;
}
DDNLS_INLINE Real quotient(Real a, Real b) { return a / b; }

DDNLS_INLINE Real rough_inverse_root(Real x) {
  auto bits = Numbers<Real>::inverse_root_bits;
  ::memcpy(&bits, &x, sizeof x);
  bits = Numbers<Real>::inverse_root_bits - (bits >> 1U);
  ::memcpy(&x, &bits, sizeof x);
  return x;
}

/// A square is below 2 exactly if its top exponent bit is clear. Testing that takes no arithmetic
/// unit.
template <int Count>
DDNLS_INLINE bool all_below_two(const Real (&squares)[Count]) {
  std::uint32_t bits = 0;
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) bits |= high_word(squares[i]);
  return (bits & 0x40000000U) == 0;
}
