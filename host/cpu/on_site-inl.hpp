// The A flow and the end of a step, on the rows of a block. Included once for each target.

/// Rows whose rotations are interleaved: enough to fill the FMA pipelines within the registers.
constexpr int group = many_registers ? 6 : 3;
static_assert(group <= Block::overrun);

DDNLS_INLINE Site* rows_of(double* field) { return reinterpret_cast<Site*>(field); }

DDNLS_INLINE const Number* rows_in(const double* table) {
  return reinterpret_cast<const Number*>(table);
}

template <bool Tangent, bool Twist>
HWY_NOINLINE void rotate_group_slowly(const Rotation& rotation, const Number* x, Site* sites,
                                      Site* deviations) {
  for (int i = 0; i < group; ++i)
    rotate_any_angle<Tangent, Twist>(rotation, x[i], sites[i], deviations[i]);
}

/// The A or N flow on whole groups of rows. Without a deviation, `deviations` is not read. With a
/// stride of 0, all groups take the same rows of epsilon.
template <int Tier, bool Tangent, bool Cubic>
HWY_NOINLINE void rotate_rows(const Rotation& rotation, const Program& program,
                              const Number* epsilon, Site* sites, Site* deviations,
                              std::int64_t rows, std::int64_t stride) {
  constexpr int tan_degree = rotation_tiers[Tier].tan_degree;
  constexpr int sin_degree = rotation_tiers[Tier].sin_degree;
  constexpr bool twist = Tangent && Cubic;
  const Number strength = splat(program.strength);
  const Power power = program.model.nonlinearity.power;
  // Backward, while the hops go forward: each pass then begins on the rows that are in the cache.
  const std::int64_t last = (rows - 1) / group * group;
  epsilon += stride * last;
  for (std::int64_t row = last; row >= 0; row -= group, epsilon -= stride * group) {
    Number x[group];
    if constexpr (Cubic) {
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i) x[i] = frequency(sites[row + i], epsilon[i], strength);
    } else {
      prepare_power<group, Tangent>(power, strength, splat(rotation.twist), epsilon, sites + row,
                                    deviations + row, x);
    }
    HWY_FENCE;
    if (HWY_UNLIKELY(!(rotate_small_angles<group, tan_degree, sin_degree, Tangent, twist>(
            rotation, x, sites + row, deviations + row)))) {
      Number spilled[group];  // so that x itself stays in registers
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i) spilled[i] = x[i];
      rotate_group_slowly<Tangent, twist>(rotation, spilled, sites + row, deviations + row);
    }
  }
}

/// The kernel for a tier. A wider one would give the same bits, and serves the rarest case.
template <int Tier = 0>
DDNLS_INLINE auto rotation_kernel(int tier, bool tangent, const Program& program) {
  if constexpr (Tier < widest_tier) {
    if (tier > Tier) return rotation_kernel<Tier + 1>(tier, tangent, program);
  }
  if (program.model.nonlinearity.power.kind == Power::cubic)
    return tangent ? rotate_rows<Tier, true, true> : rotate_rows<Tier, false, true>;
  return tangent ? rotate_rows<widest_tier, true, false> : rotate_rows<Tier, false, false>;
}

/// What the rotations of a program take for epsilon.
struct Disorder {
  DDNLS_INLINE Disorder(const Program& program, const Number* own)
      : stride(traits_of(program.split).hops_have_disorder ? 0 : 1),
        rows(stride == 0 ? idle : own) {
    for (Number& row : idle) row = splat(idle_frequency);
  }
  Disorder(const Disorder&) = delete;
  Disorder& operator=(const Disorder&) = delete;

  Number idle[group];
  std::int64_t stride;
  const Number* rows;
};

DDNLS_INLINE void rotate_block(const Stage& stage, const Program& program, const Disorder& epsilon,
                               Block& block) {
  if (stage.tier < 0) return;
  rotation_kernel(stage.tier, block.deviations > 0, program)(
      stage.rotation, program, epsilon.rows, rows_of(block.wave(0)),
      rows_of(block.wave(block.waves() - 1)), block.layout.rows, epsilon.stride);
}

/// The A or N flow on plain arrays, which pass through a buffer of rows.
static void rotate_chain(const Program& program, const Rotation& rotation, const Chain& chain) {
  constexpr std::int64_t capacity = std::int64_t{8} * group;
  Number epsilon[capacity];
  Site sites[capacity];
  Site deviations[capacity];
  const Disorder disorder(program, epsilon);
  const bool tangent = chain.deviations > 0;

  for (std::int64_t first = 0; first < chain.sites; first += capacity * lanes) {
    const std::int64_t count = std::min(capacity * lanes, chain.sites - first);
    const std::int64_t rows = round_up(ceil_div(count, lanes), group);
    const auto load = [&](const double* array, std::int64_t row) HWY_ATTR {
      const std::int64_t left = count - row * lanes;
      if (left >= lanes) return hn::LoadU(tag, array + first + row * lanes);
      double padded[lanes] = {};
      if (left > 0) std::copy_n(array + first + row * lanes, left, padded);
      return hn::LoadU(tag, padded);
    };
    const auto store = [&](Number value, double* array, std::int64_t row) HWY_ATTR {
      const std::int64_t left = count - row * lanes;
      if (left >= lanes) return hn::StoreU(value, tag, array + first + row * lanes);
      double padded[lanes];
      hn::StoreU(value, tag, padded);
      if (left > 0) std::copy_n(padded, left, array + first + row * lanes);
    };

    for (std::int64_t row = 0; row < rows; ++row) {
      epsilon[row] = splat(program.frequency_scale) * load(chain.epsilon, row);
      sites[row] = {load(chain.q, row), load(chain.p, row)};
      if (tangent) deviations[row] = {load(chain.dq, row), load(chain.dp, row)};
    }
    rotation_kernel(widest_tier, tangent, program)(rotation, program, disorder.rows, sites,
                                                   deviations, rows, disorder.stride);
    for (std::int64_t row = 0; row < rows; ++row) {
      store(sites[row].q, chain.q, row);
      store(sites[row].p, chain.p, row);
      if (!tangent) continue;
      store(deviations[row].q, chain.dq, row);
      store(deviations[row].p, chain.dp, row);
    }
  }
}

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

static PerLane<double> flush_deviation(Block& block) {
  Site* const deviations = rows_of(block.wave(1));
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
    flush_group(deviations + first, splat(negligible_share));
  }
  PerLane<double> result{};
  hn::StoreU(largest, tag, result.data());
  return result;
}

static void rescale_deviation(Block& block, const PerLane<double>& factors) {
  const Number factor = hn::LoadU(tag, factors.data());
  Site* const deviations = rows_of(block.wave(1));
  const std::int64_t rows = block.layout.rows;
  for (std::int64_t row = 0; row < rows; ++row) deviations[row] = scaled(deviations[row], factor);
}
