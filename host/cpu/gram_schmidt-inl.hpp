// The process of engine/spectrum.hpp, on plain arrays. Included once for each target.

static HWY_NOINLINE double inner_product(const WaveView<double>& a, const WaveView<double>& b,
                                         std::int64_t sites) {
  constexpr int count = spectrum::partial_sums / lanes;
  Number sums[count];
  DDNLS_UNROLL
  for (Number& sum : sums) sum = splat(0);
  for (std::int64_t first = 0; first < sites; first += spectrum::partial_sums) {
    DDNLS_UNROLL
    for (int i = 0; i < count; ++i) {
      const std::int64_t l = first + std::int64_t{i} * lanes;
      if (l + lanes > sites) break;
      sums[i] = mul_add(hn::LoadU(tag, a.q + l), hn::LoadU(tag, b.q + l), sums[i]);
      sums[i] = mul_add(hn::LoadU(tag, a.p + l), hn::LoadU(tag, b.p + l), sums[i]);
    }
  }
  if (const std::int64_t left = sites % lanes, l = sites - left; left > 0) {
    const Number rest[] = {load_some(a.q + l, left), load_some(b.q + l, left),
                           load_some(a.p + l, left), load_some(b.p + l, left)};
    DDNLS_UNROLL
    for (int i = 0; i < count; ++i) {
      if (i == l / lanes % count)
        sums[i] = mul_add(rest[2], rest[3], mul_add(rest[0], rest[1], sums[i]));
    }
  }
  DDNLS_UNROLL
  for (int level = std::countr_zero(unsigned{count}) - 1; level >= 0; --level) {
    DDNLS_UNROLL
    for (int i = 0; i < 1 << level; ++i) sums[i] = sums[i] + sums[i + (1 << level)];
  }
  double last[lanes];
  hn::StoreU(sums[0], tag, last);
  DDNLS_UNROLL
  for (int half = lanes / 2; half > 0; half /= 2) {
    DDNLS_UNROLL
    for (int i = 0; i < half; ++i) last[i] += last[i + half];
  }
  return last[0];
}

DDNLS_INLINE void subtract_multiple(double* y, Number factor, const double* x, std::int64_t sites) {
  std::int64_t l = 0;
  for (; l + lanes <= sites; l += lanes)
    hn::StoreU(neg_mul_add(factor, hn::LoadU(tag, x + l), hn::LoadU(tag, y + l)), tag, y + l);
  if (const std::int64_t left = sites - l; left > 0)
    store_some(neg_mul_add(factor, load_some(x + l, left), load_some(y + l, left)), y + l, left);
}

static std::vector<double> orthogonalize(const StateView& view) {
  const std::int64_t sites = view.sites;
  // So many vectors stay in the cache while those before them pass by. The bits do not depend on
  // it.
  const auto together =
      static_cast<int>(std::max<std::int64_t>(cache_bytes(2) / 4 / (16 * sites), 1));
  std::vector<double> squares;
  for (int first = 1; first < view.waves(); first += together) {
    check_interruption();
    const int end = std::min(first + together, view.waves());
    for (int i = 1; i < end; ++i) {
      const WaveView<double> pivot = view.wave(i);
      if (i >= first) squares.push_back(inner_product(pivot, pivot, sites));
      if (i >= first && i > 1 && !(squares.back() >= spectrum::least_square)) {
        squares.back() = NAN;
        std::fill_n(pivot.q, sites, NAN);
        std::fill_n(pivot.p, sites, NAN);
      }
      for (int j = std::max(i + 1, first); j < end; ++j) {
        const WaveView<double> later = view.wave(j);
        const Number share = splat(inner_product(pivot, later, sites) / squares[i - 1]);
        subtract_multiple(later.q, share, pivot.q, sites);
        subtract_multiple(later.p, share, pivot.p, sites);
      }
    }
  }
  return squares;
}
