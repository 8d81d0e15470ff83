// The number type of the site arithmetic, as one Highway vector. Included once for each target and
// Real.

using Tag = hn::ScalableTag<Real>;
using Number = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
constexpr Tag tag;
constexpr int lanes = static_cast<int>(hn::MaxLanes(tag));
constexpr hn::RebindToUnsigned<Tag> words;

template <class Constant>
DDNLS_INLINE Number splat(Constant c) {
  return hn::Set(tag, static_cast<Real>(c));
}

/// The first `count` numbers of an array as a vector, with zeros after them.
DDNLS_INLINE Number load_some(const Real* from, std::int64_t count) {
  if (count >= lanes) return hn::LoadU(tag, from);
  Real padded[lanes] = {};
  if (count > 0) std::copy_n(from, count, padded);
  return hn::LoadU(tag, padded);
}

DDNLS_INLINE void store_some(Number value, Real* to, std::int64_t count) {
  if (count >= lanes) return hn::StoreU(value, tag, to);
  Real padded[lanes];
  hn::StoreU(value, tag, padded);
  if (count > 0) std::copy_n(padded, count, to);
}

DDNLS_INLINE Number mul_add(Number a, Number b, Number c) {
  if constexpr (portable) {
    // Highway's portable MulAdd rounds twice.
    Real x[3][lanes];
    hn::StoreU(a, tag, x[0]);
    hn::StoreU(b, tag, x[1]);
    hn::StoreU(c, tag, x[2]);
    for (int i = 0; i < lanes; ++i) x[2][i] = std::fma(x[0][i], x[1][i], x[2][i]);
    return hn::LoadU(tag, x[2]);
  }
  return hn::MulAdd(a, b, c);
}

DDNLS_INLINE Number neg_mul_add(Number a, Number b, Number c) {
  return portable ? mul_add(hn::Neg(a), b, c) : hn::NegMulAdd(a, b, c);
}

DDNLS_INLINE Number nearest(Number x) {
  if constexpr (portable) {
    // Highway's portable Round fails past 2^31.
    Real values[lanes];
    hn::StoreU(x, tag, values);
    for (Real& value : values) value = std::rint(value);
    return hn::LoadU(tag, values);
  }
  return hn::Round(x);
}

DDNLS_INLINE Number magnitude(Number x) { return hn::Abs(x); }

DDNLS_INLINE Number if_less(Number a, Number b, Number yes, Number no) {
  return hn::IfThenElse(hn::Lt(a, b), yes, no);
}

DDNLS_INLINE Number zero_if_less(Number a, Number b, Number x) {
  return hn::IfThenZeroElse(hn::Lt(a, b), x);
}

DDNLS_INLINE Number quotient(Number a, Number b) { return a / b; }
DDNLS_INLINE Number rough_inverse_root(Number x) {
  return hn::BitCast(tag, hn::Set(words, Numbers<Real>::inverse_root_bits) -
                              hn::ShiftRight<1>(hn::BitCast(words, x)));
}

/// A square is below 2 exactly if its top exponent bit is clear, so one test serves many rows.
template <int Count>
DDNLS_INLINE bool all_below_two(const Number (&squares)[Count]) {
  auto bits = hn::BitCast(words, squares[0]);
  DDNLS_UNROLL
  for (int i = 1; i < Count; i += 2) {
    bits = hn::Or3(bits, hn::BitCast(words, squares[i]),
                   hn::BitCast(words, squares[i + 1 < Count ? i + 1 : i]));
  }
  return hn::AllFalse(words, hn::TestBit(bits, hn::BitCast(words, splat(2))));
}
