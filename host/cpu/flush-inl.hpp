// The end of a step, on the rows of a block. Included once for each target.

/// Flushes a group of rows. Most groups have nothing to flush, and then need no store.
DDNLS_INLINE void flush_group(Site* sites, Number floor) {
  Number least = intensity(sites[0]);
  DDNLS_UNROLL
  for (int i = 1; i < group; ++i) least = hn::Min(least, intensity(sites[i]));
  if (hn::AllFalse(tag, hn::Lt(least, floor))) return;
  DDNLS_UNROLL
  for (int i = 0; i < group; ++i) sites[i] = flushed(sites[i], floor);
}

DDNLS_INLINE void flush_orbit(Block& block) {
  const Number floor = hn::Load(tag, block.floor.data());
  Site* const sites = rows_of(block.wave(0));
  const std::int64_t rows = block.layout.rows;
  for (std::int64_t row = 0; row < rows; row += group) flush_group(sites + row, floor);
}

static PerLane<Real> flush_deviation(Block& block, int wave) {
  Site* const deviations = rows_of(block.wave(wave));
  const auto size_at = [deviations](std::int64_t row) HWY_ATTR {
    return hn::Max(magnitude(deviations[row].q), magnitude(deviations[row].p));
  };
  const Mask last = hn::Eq(hn::Load(tag, block.last_lane.data()), splat(1));
  const std::int64_t rows = block.layout.rows;
  const std::int64_t last_rows = block.layout.last_rows();
  Number largest = splat(0);
  for (std::int64_t first = 0; first < rows; first += group) {
    Number here = splat(0);
    if (first + group <= last_rows) {
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i)
        here = i == 0 ? size_at(first) : hn::Max(here, size_at(first + i));
    } else {
      for (std::int64_t row = first; row < std::min(rows, first + group); ++row) {
        here =
            hn::Max(here, row < last_rows ? size_at(row) : hn::IfThenZeroElse(last, size_at(row)));
      }
    }
    largest = hn::Max(largest, here);
    flush_group(deviations + first, splat(Numbers<Real>::deviation_floor));
  }
  PerLane<Real> result{};
  hn::StoreU(largest, tag, result.data());
  return result;
}

static void rescale_deviation(Block& block, int wave, const PerLane<Real>& factors) {
  const Number factor = hn::LoadU(tag, factors.data());
  Site* const deviations = rows_of(block.wave(wave));
  const std::int64_t rows = block.layout.rows;
  for (std::int64_t row = 0; row < rows; ++row) deviations[row] = scaled(deviations[row], factor);
}
