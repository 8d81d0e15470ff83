// Normal random numbers, with the same bits everywhere. It is included after
// open_arithmetic-inl.hpp, and the includer also defines
//   Word                            64 bits in each lane of a Number
//   splat_word(bits)                those in every lane
//   product_of_halves(a, b)         of their lower 32 bits
//   upper_half(a)                   a >> 32
//   exclusive_or(a, b, c)
//   one_to_two(high, low)           the number in [1, 2) whose mantissa begins with their lower
//   halves

/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11) on Count counters. Random123 has no form for
/// vectors; a test holds this one to its numbers. Only the lower half of each word counts.
template <int Count>
DDNLS_INLINE void philox(std::uint64_t key, Word (&words)[Count][4]) {
  auto low = static_cast<std::uint32_t>(key);
  auto high = static_cast<std::uint32_t>(key >> 32U);
  DDNLS_UNROLL
  for (int round = 0; round < 10; ++round, low += 0x9E3779B9U, high += 0xBB67AE85U) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Word first = product_of_halves(words[i][0], splat_word(0xD2511F53U));
      const Word second = product_of_halves(words[i][2], splat_word(0xCD9E8D57U));
      words[i][0] = exclusive_or(upper_half(second), words[i][1], splat_word(low));
      words[i][1] = second;
      words[i][2] = exclusive_or(upper_half(first), words[i][3], splat_word(high));
      words[i][3] = first;
    }
  }
}

/// Two independent normal numbers for each of Count sites at that step, by Box and Muller's method.
/// See site_label().
template <int Count>
DDNLS_INLINE void draw_normals(std::uint64_t key, std::int64_t step, const Word (&labels)[Count],
                               Site (&normals)[Count]) {
  Word words[Count][4];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    words[i][0] = labels[i];
    words[i][1] = upper_half(labels[i]);
    words[i][2] = splat_word(static_cast<std::uint64_t>(step));
    words[i][3] = upper_half(words[i][2]);
  }
  philox(key, words);
  Number squares[Count];
  Number angles[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    const BinaryLog logarithm =
        binary_log(one_to_two(words[i][0], words[i][1]) - splat(1 - 0x1p-53));
    squares[i] = (logarithm.whole + logarithm.rest) * splat(-2 * ln2);
    angles[i] = splat(4) * one_to_two(words[i][2], words[i][3]);
  }
  Number radii[Count];
  square_roots(squares, radii);
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) normals[i] = {radii[i], splat(0)};
  Turns<Count>(angles).apply(normals);
}
