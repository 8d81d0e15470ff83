// Several deviations share the orbit's rotations through a Tape. Included once for each target.

/// A rotation of one group of the orbit's rows. Only Term::cubic needs no slopes.
template <bool Cubic>
struct Track {
  Site sites[group];  ///< before it
  /// If an angle is too large for the flow's polynomials, each tan_half holds the frequency.
  Shears shears[group];
  Number slopes[Cubic ? 1 : group];
  bool small;
};

template <bool Cubic>
DDNLS_INLINE Track<Cubic>* next_tracks(Tape& tape, std::int64_t rows) {
  return static_cast<Track<Cubic>*>(tape.next(ceil_div(rows, group) * sizeof(Track<Cubic>)));
}

static HWY_NOINLINE void turn_slowly(const Rotation& rotation, const Shears& recorded, Site& site) {
  apply_turn(site, turn_at(rotation, recorded.tan_half));
}

/// The A or N flow on any number of the orbit's rows, as in rotate_rows.
template <int Tier, Term Kind>
HWY_NOINLINE void record_rows(const Rotation& rotation, const Program& program,
                              const OnSiteRows& tables, Site* orbit, std::int64_t rows,
                              Tape& tape) {
  const Number strength = splat(program.strength);
  auto* track = next_tracks<Kind == Term::cubic>(tape, rows);
  for (std::int64_t row = (rows - 1) / group * group; row >= 0; row -= group, ++track) {
    const OnSiteRows own = tables.from(row);
    Number x[group];
    Number square[group];
    DDNLS_UNROLL
    for (int i = 0; i < group; ++i) {
      const Site site = orbit[std::min(row + i, rows - 1)];
      track->sites[i] = site;
      if constexpr (Kind == Term::cubic) x[i] = frequency(site, own.epsilon[i], strength);
      if constexpr (Kind == Term::cubic_with_factor) {
        x[i] = frequency(site, own.epsilon[i], strength * own.factor[i]);
        track->slopes[i] = own.factor[i];
      }
    }
    if constexpr (Kind == Term::any_power) {
      power_frequencies<group, true>(program.model.nonlinearity.power, strength, own.epsilon,
                                     own.factor, track->sites, x, track->slopes);
    }
    DDNLS_UNROLL
    for (int i = 0; i < group; ++i) square[i] = x[i] * x[i];
    track->small = all_below_two(square);
    if (HWY_UNLIKELY(!track->small)) {
      DDNLS_UNROLL
      for (int i = 0; i < group; ++i) track->shears[i].tan_half = x[i];
      for (int i = 0; i < group && row + i < rows; ++i)
        turn_slowly(rotation, track->shears[i], orbit[row + i]);
      continue;
    }
    Shears shears[group];
    evaluate_shears<group, tan_degree<Real, Tier>, sin_degree<Real, Tier>>(rotation, x, square,
                                                                           shears);
    DDNLS_UNROLL
    for (int i = 0; i < group; ++i) {
      track->shears[i] = shears[i];
      if (row + i < rows) apply_shears(orbit[row + i], shears[i]);
    }
  }
}

template <int Tier = specialized ? 0 : widest_tier<Real>>
DDNLS_INLINE auto recording_kernel(int tier, const Program& program) {
  const Term term = term_of(program.model);
  if (term == Term::any_power) return record_rows<widest_tier<Real>, Term::any_power>;
  if (term == Term::cubic_with_factor)
    return record_rows<widest_tier<Real>, Term::cubic_with_factor>;
  if constexpr (Tier < widest_tier<Real>) {
    if (tier > Tier) return recording_kernel<Tier + 1>(tier, program);
  }
  return record_rows<Tier, Term::cubic>;
}

/// The tangent of the next recorded flow, on those rows of some deviations, from row `first` on.
template <bool Cubic>
HWY_NOINLINE HWY_FLATTEN void replay_rows(const Rotation& rotation, std::span<double* const> waves,
                                          std::int64_t first, std::int64_t rows, Tape& tape) {
  const Number twist = splat(rotation.twist);
  const Track<Cubic>* track = next_tracks<Cubic>(tape, rows);
  const auto twisted = [&](int i, const Site& site, Site deviation) HWY_ATTR {
    if constexpr (Cubic) {
      twist_deviation(site, deviation, twist);
    } else {
      twist_deviation(site, deviation, twist, track->slopes[i]);
    }
    return deviation;
  };
  for (std::int64_t row = (rows - 1) / group * group; row >= 0; row -= group, ++track) {
    const std::int64_t count = rows - row;
    if (HWY_UNLIKELY(!track->small)) {
      for (double* const wave : waves) {
        Site* const deviations = rows_of(wave) + first + row;
        for (int i = 0; i < group && i < count; ++i) {
          deviations[i] = twisted(i, track->sites[i], deviations[i]);
          turn_slowly(rotation, track->shears[i], deviations[i]);
        }
      }
      continue;
    }
    // The track stays in registers for all waves.
    Site sites[group];
    Shears shears[group];
    DDNLS_UNROLL
    for (int i = 0; i < group; ++i) {
      sites[i] = {track->sites[i].q, track->sites[i].p};
      shears[i] = {track->shears[i].tan_half, track->shears[i].sine};
    }
    for (double* const wave : waves) {
      Site* const deviations = rows_of(wave) + first + row;
      const auto take = [&](int begin, int end) HWY_ATTR {
        Site held[group];
        DDNLS_UNROLL
        for (int i = begin; i < end; ++i) {
          held[i] = {deviations[i].q, deviations[i].p};
          // The processor does not foresee so many streams by itself.
          hwy::Prefetch(&deviations[i - group].q);
          hwy::Prefetch(&deviations[i - group].p);
        }
        HWY_FENCE;
        DDNLS_UNROLL
        for (int i = begin; i < end; ++i) held[i] = twisted(i, sites[i], held[i]);
        DDNLS_UNROLL
        for (int number = 0; number < 3; ++number) {
          DDNLS_UNROLL
          for (int i = begin; i < end; ++i) shear(number, held[i].q, held[i].p, shears[i]);
        }
        DDNLS_UNROLL
        for (int i = begin; i < end; ++i) deviations[i] = held[i];
      };
      // Two rows at a time are interleaved.
      DDNLS_UNROLL
      for (int i = 0; i < group; i += 2) {
        if (i + 1 < group && HWY_LIKELY(i + 1 < count)) {
          take(i, i + 2);
        } else if (i < count) {
          take(i, i + 1);
        }
      }
    }
  }
}

DDNLS_INLINE auto replaying_kernel(const Program& program) {
  return term_of(program.model) == Term::cubic ? replay_rows<true> : replay_rows<false>;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): each target has its own namespace
void rotate_by_tape(const Program& program, const Rotation& rotation, int tier,
                    const OnSiteRows& tables, const Bunch& bunch, std::int64_t first,
                    std::int64_t rows) {
  Site* const front = rows_of(bunch.waves.front()) + first;
  const auto record = recording_kernel(tier, program);
  const auto replay = replaying_kernel(program);
  if (bunch.first_wave > 0) return replay(rotation, bunch.waves, first, rows, bunch.tape);
  if (!bunch.whole()) return record(rotation, program, tables, front, rows, bunch.tape);
  // A short tape stays in the first cache.
  constexpr std::int64_t piece = std::int64_t{2} * group;
  for (std::int64_t row = (rows - 1) / piece * piece; row >= 0; row -= piece) {
    const std::int64_t count = std::min(piece, rows - row);
    bunch.tape.rewind();
    record(rotation, program, tables.from(row), front + row, count, bunch.tape);
    bunch.tape.rewind();
    replay(rotation, bunch.waves.subspan(1), first + row, count, bunch.tape);
  }
}

/// The A or N flow on plain arrays, which pass through a buffer of rows.
static void rotate_view(const Program& program, const Rotation& rotation, const StateView& view) {
  constexpr std::int64_t capacity = std::int64_t{8} * group;
  const TableRows<Real> tables(program.model.closed_tables(), capacity * lanes);
  const Disorder disorder(program, tables);
  const WaveRows<Real> buffer(view.waves(), 2 * capacity * lanes);
  Tape tape;

  for (std::int64_t first = 0; first < view.sites; first += capacity * lanes) {
    const std::int64_t rows =
        round_up(ceil_div(std::min(capacity * lanes, view.sites - first), lanes), group);
    const auto site_at = [&](std::int64_t row) {
      return std::min(first + row * lanes, view.sites);
    };
    for (const int t : tables.indices) {
      for (std::int64_t i = 0, l = first; i < rows * lanes; ++i, ++l)
        tables.table(t)[i] =
            held_value<Real>(t, program.frequency_scale, l < view.sites ? view.table(t)[l] : 0);
    }
    for (std::int64_t row = 0; row < rows; ++row) {
      const std::int64_t l = site_at(row);
      for (int w = 0; w < view.waves(); ++w) {
        rows_of(buffer.all()[w])[row] = {load_some(view.wave(w).q + l, view.sites - l),
                                         load_some(view.wave(w).p + l, view.sites - l)};
      }
    }
    for (Bunch bunch(buffer.all(), 0, tape); bunch.next();)
      rotate_bunch(program, rotation, widest_tier<Real>, disorder.rows, bunch, 0, rows);
    for (std::int64_t row = 0; row < rows; ++row) {
      const std::int64_t l = site_at(row);
      for (int w = 0; w < view.waves(); ++w) {
        store_some(rows_of(buffer.all()[w])[row].q, view.wave(w).q + l, view.sites - l);
        store_some(rows_of(buffer.all()[w])[row].p, view.wave(w).p + l, view.sites - l);
      }
    }
  }
}
