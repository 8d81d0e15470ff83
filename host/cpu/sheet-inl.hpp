// The passes of the general engine. Included once for each target and number type.

using Sheet = cpu::Sheet<Real>;
using Stretch = cpu::Stretch<Real>;
using SliceTerm = Slices<Real>::Term;
constexpr int slice_size = slice_width<Real>;
/// The vectors of a slice.
constexpr int vectors = slice_size / lanes;

DDNLS_INLINE Number vector_in(const Real* slice, int i) {
  return hn::LoadU(tag, slice + std::int64_t{i} * lanes);
}

DDNLS_INLINE Site site_in(const WaveView<Real>& wave, std::int64_t first, int i) {
  return {vector_in(wave.q + first, i), vector_in(wave.p + first, i)};
}

DDNLS_INLINE void put_site(const Site& site, const WaveView<Real>& wave, std::int64_t first,
                           int i) {
  hn::Store(site.q, tag, wave.q + first + std::int64_t{i} * lanes);
  hn::Store(site.p, tag, wave.p + first + std::int64_t{i} * lanes);
}

/// Calls visit(first element, first term, end of the terms) for each slice of a stretch.
template <class Visit>
DDNLS_INLINE void for_each_slice(const Sheet& sheet, const Stretch& stretch, const Visit& visit) {
  const Arrangement& arrangement = sheet.arrangement;
  const SliceTerm* const terms = sheet.slices->terms.data();
  for (std::int64_t band = 0; band < arrangement.bands; ++band) {
    const auto* own = &sheet.slices->of_slice[band * arrangement.columns + stretch.begin];
    const std::int64_t end = arrangement.start(band, stretch.end);
    for (std::int64_t at = arrangement.start(band, stretch.begin); at < end;
         at += slice_size, ++own)
      visit(at, terms + own->first, terms + own->first + own->count);
  }
}

/// y += factor H x, or L x.
template <bool WithPotential>
struct SliceShear {
  const Real* x;
  Real* y;
  const Real* potential;
  const Real* entries;  ///< see Slices::lanes
  Real factor;

  DDNLS_INLINE void begin(Number (&sum)[vectors], std::int64_t at) const {
    DDNLS_UNROLL
    for (int i = 0; i < vectors; ++i)
      sum[i] = WithPotential ? vector_in(potential + at, i) * vector_in(x + at, i) : splat(0);
  }

  DDNLS_INLINE void finish(const Number (&sum)[vectors], std::int64_t at) const {
    DDNLS_UNROLL
    for (int i = 0; i < vectors; ++i)
      hn::Store(mul_add(splat(factor), sum[i], vector_in(y + at, i)), tag,
                y + at + std::int64_t{i} * lanes);
  }

  DDNLS_INLINE void any_slice(const SliceTerm* term, const SliceTerm* end, std::int64_t at) const {
    Number sum[vectors];
    begin(sum, at);
    for (; term != end; ++term) {
      const Real* const other = x + at + term->offset;
      if (term->own < 0) {
        const Number entry = splat(term->re);
        DDNLS_UNROLL
        for (int i = 0; i < vectors; ++i) sum[i] = mul_add(entry, vector_in(other, i), sum[i]);
      } else {
        const Real* const own = entries + std::int64_t{term->own} * slice_size;
        DDNLS_UNROLL
        for (int i = 0; i < vectors; ++i)
          sum[i] = mul_add(vector_in(own, i), vector_in(other, i), sum[i]);
      }
    }
    finish(sum, at);
  }

  /// Slices that share a few terms, which then stay in registers.
  template <int Count>
  DDNLS_INLINE void run(const SliceTerm* terms, std::int64_t at, std::int64_t end) const {
    Number entry[Count];
    const Real* other[Count];
    DDNLS_UNROLL
    for (int k = 0; k < Count; ++k) entry[k] = splat(terms[k].re), other[k] = x + terms[k].offset;
    do {
      Number sum[vectors];
      begin(sum, at);
      DDNLS_UNROLL
      for (int k = 0; k < Count; ++k) {
        DDNLS_UNROLL
        for (int i = 0; i < vectors; ++i)
          sum[i] = mul_add(entry[k], vector_in(other[k] + at, i), sum[i]);
      }
      finish(sum, at);
    } while ((at += slice_size) < end);
  }
};

template <bool WithPotential>
HWY_NOINLINE void shear_slices(const Sheet& sheet, const Stretch& stretch, const Real* x, Real* y) {
  const Slices<Real>& slices = *sheet.slices;
  const SliceShear<WithPotential> shear{x, y, sheet.tables.epsilon, slices.lanes.get(),
                                        stretch.pass->factor};
  const Arrangement arrangement = sheet.arrangement;
  const SliceTerm* const all_terms = slices.terms.data();
  const std::int64_t length = stretch.end - stretch.begin;
  const auto* first = slices.of_slice.data() + stretch.begin;
  std::int64_t start = arrangement.start(0, stretch.begin);
  for (std::int64_t band = 0; band < arrangement.bands;
       ++band, first += arrangement.columns, start += arrangement.pitch()) {
    for (std::int64_t done = 0; done < length;) {
      const auto [index, count, run] = first[done];
      const SliceTerm* const terms = all_terms + index;
      const std::int64_t at = start + done * slice_size;
      if (!specialized || run == 0 || count < 2 || count > 6 || count == 5) {
        shear.any_slice(terms, terms + count, at);
        ++done;
        continue;
      }
      done = std::min(done + run, length);
      const std::int64_t end = start + done * slice_size;
      count == 2   ? shear.template run<2>(terms, at, end)
      : count == 3 ? shear.template run<3>(terms, at, end)
      : count == 4 ? shear.template run<4>(terms, at, end)
                   : shear.template run<6>(terms, at, end);
    }
  }
}

/// A term of a series, on one wave.
template <bool Complex>
HWY_NOINLINE void add_series_term(const Sheet& sheet, const Stretch& stretch, int w) {
  const Real factor = stretch.pass->factor;
  const Real* const potential =
      traits_of(sheet.program.split).hops_have_disorder ? sheet.tables.epsilon : nullptr;
  const Real* const entries = sheet.slices->lanes.get();
  const WaveView<Real> wave = sheet.wave(w);
  const WaveView<Real> from = sheet.wave(w, stretch.pass->from);
  const WaveView<Real> to = sheet.wave(w, stretch.pass->to);
  for_each_slice(
      sheet, stretch, [=](std::int64_t at, const SliceTerm* term, const SliceTerm* end) HWY_ATTR {
        Site sum[vectors];
        DDNLS_UNROLL
        for (int i = 0; i < vectors; ++i)
          sum[i] = potential != nullptr ? scaled(site_in(from, at, i), vector_in(potential + at, i))
                                        : Site{splat(0), splat(0)};
        for (; term != end; ++term) {
          const std::int64_t other = at + term->offset;
          if (term->own >= 0) {
            const Real* const own = entries + std::int64_t{term->own} * slice_size;
            DDNLS_UNROLL
            for (int i = 0; i < vectors; ++i) {
              if constexpr (Complex) {
                add_entry(sum[i], vector_in(own, i), vector_in(own + slice_size, i),
                          site_in(from, other, i));
              } else {
                add_entry(sum[i], vector_in(own, i), site_in(from, other, i));
              }
            }
          } else if (const Number re = splat(term->re); Complex && term->im != 0) {
            const Number im = splat(term->im);
            DDNLS_UNROLL
            for (int i = 0; i < vectors; ++i) add_entry(sum[i], re, im, site_in(from, other, i));
          } else {
            DDNLS_UNROLL
            for (int i = 0; i < vectors; ++i) add_entry(sum[i], re, site_in(from, other, i));
          }
        }
        DDNLS_UNROLL
        for (int i = 0; i < vectors; ++i)
          put_site(series_term(site_in(wave, at, i), splat(factor), sum[i]), to, at, i);
      });
}

template <bool Tangent>
HWY_NOINLINE void rotate_slowly(const Rotation& rotation, int count, const Number* x, Site* both) {
  for (int i = 0; i < count; ++i)
    rotate_any_angle<Tangent, false>(rotation, x[i], both[i], both[count + i]);
}

/// The A or N flow from element `at` to `end`, two vectors at a time. With a deviation, it is
/// on that wave, and on the orbit only if that is the last. `Plain` is the cubic term without a
/// factor.
template <int Tier, bool Tangent, bool Plain>
HWY_NOINLINE void rotate_slices(const Sheet& sheet, const Rotation& rotation, int w,
                                std::int64_t at, std::int64_t end) {
  constexpr int count = 2;
  const OnSite<Real> on_site = sheet.program.on_site<Real>();
  const Number strength = splat(on_site.strength);
  const bool idle = traits_of(sheet.program.split).hops_have_disorder;
  const Real* const potential = sheet.tables.epsilon;
  const Real* const factors = sheet.tables.table(site_table::beta_factor);
  const WaveView<Real> orbit = sheet.wave(0);
  const WaveView<Real> deviation = sheet.wave(w);
  const bool last = w + 1 == sheet.waves;
  const auto put = [&](const Site* sites, const Site* deviations) HWY_ATTR {
    DDNLS_UNROLL
    for (int i = 0; i < count; ++i) {
      if constexpr (Tangent) put_site(deviations[i], deviation, at, i);
      if (!Tangent || last) put_site(sites[i], orbit, at, i);
    }
  };
  for (; at < end; at += std::int64_t{count} * lanes) {
    Site sites[count];
    Site deviations[count];
    Number epsilon[count];
    Number factor[count];
    Number x[count];
    DDNLS_UNROLL
    for (int i = 0; i < count; ++i) {
      sites[i] = site_in(orbit, at, i);
      deviations[i] = site_in(deviation, at, i);
      epsilon[i] = idle ? splat(Numbers<Real>::idle_frequency) : vector_in(potential + at, i);
      factor[i] = Plain || factors == nullptr ? splat(1) : vector_in(factors + at, i);
      x[i] = frequency(flush_for_rotation<Tangent>(sites[i], deviations[i], splat(on_site.floor)),
                       epsilon[i], Plain ? strength : strength * factor[i]);
    }
    if (!Plain && on_site.power.kind != PowerKind::cubic) {
      prepare_power<count, Tangent>(on_site.power, strength, splat(rotation.twist), epsilon, factor,
                                    sites, deviations, x);
    } else if constexpr (Tangent) {
      DDNLS_UNROLL
      for (int i = 0; i < count; ++i)
        twist_deviation(sites[i], deviations[i], splat(rotation.twist), factor[i]);
    }
    if (HWY_UNLIKELY(!(rotate_small_angles<count, tan_degree<Real, Tier>, sin_degree<Real, Tier>,
                                           Tangent, false>(rotation, x, sites, deviations)))) {
      // Copies, so that the sites themselves stay in registers.
      Number angles[count];
      Site both[2 * count];
      DDNLS_UNROLL
      for (int i = 0; i < count; ++i) {
        angles[i] = x[i], both[i] = sites[i];
        if constexpr (Tangent) both[count + i] = deviations[i];
      }
      rotate_slowly<Tangent>(rotation, count, angles, both);
      put(both, both + count);
    } else {
      put(sites, deviations);
    }
  }
}

template <int Tier = specialized ? 0 : widest_tier<Real>>
DDNLS_INLINE auto slice_rotation(int tier, const Sheet& sheet) {
  if constexpr (Tier < widest_tier<Real>) {
    if (tier > Tier) return slice_rotation<Tier + 1>(tier, sheet);
  }
  if (sheet.waves > 1) return rotate_slices<widest_tier<Real>, true, false>;
  return term_of(sheet.program.model) == Term::cubic
             ? rotate_slices<Tier, false, true>
             : rotate_slices<widest_tier<Real>, false, false>;
}

DDNLS_INLINE void flush_slices(const Sheet& sheet, const Stretch& stretch, int w,
                               PerSliceLane<Real>* all_largest) {
  const WaveView<Real> wave = sheet.wave(w);
  for_each_slice(sheet, stretch, [&](std::int64_t at, const SliceTerm*, const SliceTerm*) HWY_ATTR {
    DDNLS_UNROLL
    for (int i = 0; i < vectors; ++i) {
      const Site site = site_in(wave, at, i);
      put_site(w == 0 ? flushed(site, vector_in(sheet.floor.data(), i)) : flushed_deviation(site),
               wave, at, i);
      if (w == 0) continue;
      Real* const largest = all_largest[w - 1].data();
      hn::StoreU(hn::Max(vector_in(largest, i), hn::Max(magnitude(site.q), magnitude(site.p))), tag,
                 largest + std::int64_t{i} * lanes);
    }
  });
}

DDNLS_INLINE void take_stretch(const Sheet& sheet, const Stage* stages, const Stretch& stretch,
                               PerSliceLane<Real>* largest) {
  const Pass<Real>* const pass = stretch.pass;
  if (pass == nullptr) {
    for (int w = is_single<Real> ? 1 : 0; w < sheet.waves; ++w)
      flush_slices(sheet, stretch, w, largest);
  } else if (pass->kind == Pass<Real>::rotation) {
    const Stage& stage = stages[pass->stage];
    const Arrangement& arrangement = sheet.arrangement;
    const auto rotate = slice_rotation(stage.tier, sheet);
    for (std::int64_t band = 0; band < arrangement.bands; ++band) {
      for (int w = std::min(1, sheet.waves - 1); w < sheet.waves; ++w)
        rotate(sheet, stage.rotation, w, arrangement.start(band, stretch.begin),
               arrangement.start(band, stretch.end));
    }
  } else if (pass->kind != Pass<Real>::term) {
    const auto shear = traits_of(sheet.program.split).hops_have_disorder ? shear_slices<true>
                                                                         : shear_slices<false>;
    for (int w = 0; w < sheet.waves; ++w) {
      const auto [q, p] = sheet.wave(w);
      pass->kind == Pass<Real>::move_q ? shear(sheet, stretch, p, q) : shear(sheet, stretch, q, p);
    }
  } else if constexpr (!is_single<Real>) {
    const bool real = sheet.program.lattice().is_real();
    for (int w = 0; w < sheet.waves; ++w)
      (real ? add_series_term<false> : add_series_term<true>)(sheet, stretch, w);
  }
}

static void take_stretches(const Sheet& sheet, const Stage* stages,
                           std::span<const Stretch> stretches, PerSliceLane<Real>* largest) {
  for (const Stretch& stretch : stretches) take_stretch(sheet, stages, stretch, largest);
}
