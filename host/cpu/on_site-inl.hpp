// The A flow, on the rows of a block. Included once for each target.

/// Rows whose rotations are interleaved: enough to fill the FMA pipelines within the registers.
constexpr int group = many_registers ? 6 : 3;
static_assert(group <= overrun);

DDNLS_INLINE Site* rows_of(Real* field) { return reinterpret_cast<Site*>(field); }

DDNLS_INLINE const Number* rows_in(const Real* table) {
  return reinterpret_cast<const Number*>(table);
}

/// What the rotations read of the site tables, from some row on.
struct OnSiteRows {
  const Number* epsilon;
  std::int64_t stride;   ///< 0 if all groups take the same rows of epsilon
  const Number* factor;  ///< of beta, or null

  [[nodiscard]] DDNLS_INLINE OnSiteRows from(std::int64_t row) const {
    return {epsilon + stride * row, stride, factor != nullptr ? factor + row : nullptr};
  }
};

/// Those of a program.
struct Disorder {
  DDNLS_INLINE Disorder(const Program& program, const SiteTables<Real>& tables)
      : rows{rows_in(tables.epsilon), 1, rows_in(tables.table(site_table::beta_factor))} {
    for (Number& row : idle) row = splat(Numbers<Real>::idle_frequency);
    if (traits_of(program.split).hops_have_disorder) rows.epsilon = idle, rows.stride = 0;
  }
  Disorder(const Disorder&) = delete;
  Disorder& operator=(const Disorder&) = delete;

  Number idle[group];
  OnSiteRows rows;
};

template <bool Tangent, bool Twist>
HWY_NOINLINE void rotate_group_slowly(const Rotation& rotation, const Number* x, Site* sites,
                                      Site* deviations) {
  for (int i = 0; i < group; ++i)
    rotate_any_angle<Tangent, Twist>(rotation, x[i], sites[i], deviations[i]);
}

/// The kernels of the nonlinear term.
enum class Term { cubic, cubic_with_factor, any_power };

DDNLS_INLINE Term term_of(const Model& model) {
  if (!model.nonlinearity.cubic()) return Term::any_power;
  return Features(site_table::beta_factor).within(model.further_tables) ? Term::cubic_with_factor
                                                                        : Term::cubic;
}

/// The A or N flow on whole groups of rows. Without a deviation, `deviations` is not read.
template <int Tier, bool Tangent, Term Kind>
HWY_NOINLINE void rotate_rows(const Rotation& rotation, const Program& program,
                              const OnSiteRows& tables, Site* sites, Site* deviations,
                              std::int64_t rows) {
  constexpr bool twist = Tangent && Kind == Term::cubic;
  const OnSite<Real> on_site = program.on_site<Real>();
  const Number strength = splat(on_site.strength);
  const Number floor = splat(on_site.floor);
  // Backward, while the hops go forward: each pass then begins on the rows that are in the cache.
  const std::int64_t last = (rows - 1) / group * group;
  OnSiteRows own = tables.from(last);
  for (std::int64_t row = last; row >= 0; row -= group, own = own.from(-group)) {
    Number x[group];
    if constexpr (Kind != Term::any_power) {
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i) {
        x[i] = frequency(flush_for_rotation<Tangent>(sites[row + i], deviations[row + i], floor),
                         own.epsilon[i], Kind == Term::cubic ? strength : strength * own.factor[i]);
        if constexpr (Tangent && !twist)
          twist_deviation(sites[row + i], deviations[row + i], splat(rotation.twist),
                          own.factor[i]);
      }
    } else {
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i)
        flush_for_rotation<Tangent>(sites[row + i], deviations[row + i], floor);
      prepare_power<group, Tangent>(on_site.power, strength, splat(rotation.twist), own.epsilon,
                                    own.factor, sites + row, deviations + row, x);
    }
    HWY_FENCE;
    if (HWY_UNLIKELY(
            !(rotate_small_angles<group, tan_degree<Real, Tier>, sin_degree<Real, Tier>, Tangent,
                                  twist>(rotation, x, sites + row, deviations + row)))) {
      Number spilled[group];  // so that x itself stays in registers
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i) spilled[i] = x[i];
      rotate_group_slowly<Tangent, twist>(rotation, spilled, sites + row, deviations + row);
    }
  }
}

/// The kernel for a tier. A wider one would give the same bits, and serves the rarest case.
template <int Tier = specialized ? 0 : widest_tier<Real>>
DDNLS_INLINE auto rotation_kernel(int tier, bool tangent, const Program& program) {
  if constexpr (Tier < widest_tier<Real>) {
    if (tier > Tier) return rotation_kernel<Tier + 1>(tier, tangent, program);
  }
  using enum Term;
  const Term term = term_of(program.model);
  if (term == cubic)
    return tangent ? rotate_rows<Tier, true, cubic> : rotate_rows<Tier, false, cubic>;
  if (term == cubic_with_factor)
    return tangent ? rotate_rows<Tier, true, cubic_with_factor>
                   : rotate_rows<Tier, false, cubic_with_factor>;
  return tangent ? rotate_rows<widest_tier<Real>, true, any_power>
                 : rotate_rows<Tier, false, any_power>;
}

/// As rotate_bunch, with several deviations. Only doubles have it, in tape-inl.hpp.
void rotate_by_tape(const Program& program, const Rotation& rotation, int tier,
                    const OnSiteRows& tables, const Bunch& bunch, std::int64_t first,
                    std::int64_t rows);

/// The A or N flow on some rows of a bunch's waves, from row `first` on. With fewer than two
/// deviations, the rows must be whole groups.
DDNLS_INLINE void rotate_bunch(const Program& program, const Rotation& rotation, int tier,
                               const OnSiteRows& tables, const Bunch& bunch, std::int64_t first,
                               std::int64_t rows) {
  if constexpr (!is_single<Real>) {
    if (!bunch.whole() || bunch.waves.size() > 2)
      return rotate_by_tape(program, rotation, tier, tables, bunch, first, rows);
  }
  rotation_kernel(tier, bunch.waves.size() > 1, program)(rotation, program, tables,
                                                         rows_of(bunch.waves.front()) + first,
                                                         rows_of(bunch.waves.back()) + first, rows);
}
