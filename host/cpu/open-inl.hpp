// The vector kernels of an open lattice. Included once for each target, for doubles.

using Word = hn::Vec<decltype(words)>;

DDNLS_INLINE Word splat_word(std::uint64_t bits) { return hn::Set(words, bits); }
DDNLS_INLINE Word upper_half(Word a) { return hn::ShiftRight<32>(a); }
DDNLS_INLINE Word exclusive_or(Word a, Word b, Word c) { return hn::Xor(a, hn::Xor(b, c)); }

DDNLS_INLINE Word product_of_halves(Word a, Word b) {
#if HWY_TARGET == HWY_SCALAR  // whose one lane cannot be cut in two
  return splat_word(scalar::product_of_halves(hn::GetLane(a), hn::GetLane(b)));
#else
  constexpr hn::Repartition<std::uint32_t, Tag> halves;
  return hn::MulEven(hn::BitCast(halves, a), hn::BitCast(halves, b));
#endif
}

DDNLS_INLINE Number one_to_two(Word high, Word low) {
  return hn::Or(splat(1), hn::BitCast(tag, hn::Or(hn::ShiftRight<12>(hn::ShiftLeft<32>(high)),
                                                  hn::ShiftRight<44>(hn::ShiftLeft<32>(low)))));
}

#include "arithmetic/open_arithmetic-inl.hpp"

#include "arithmetic/noise-inl.hpp"

/// The vectors that are interleaved.
constexpr int open_group = !specialized ? 1 : many_registers ? 4 : 2;
constexpr int wide_group = many_registers ? 6 : 3;

template <int Count>
using GroupOf = std::integral_constant<int, Count>;

/// Calls take(first vector, GroupOf how many) until all are done. It goes backward, while the hops
/// go forward: each pass then begins on the rows that are in the cache.
template <int Count = open_group, class Take>
DDNLS_INLINE void in_groups(std::int64_t begin, std::int64_t end, const Take& take) {
  for (; end - Count >= begin; end -= Count) take(end - Count, GroupOf<Count>());
  if constexpr (Count > 1) {
    for (; end > begin; --end) take(end - 1, GroupOf<1>());
  }
}

DDNLS_INLINE Site site_from(const WaveView<double>& wave, std::int64_t at) {
  return {hn::LoadU(tag, wave.q + at), hn::LoadU(tag, wave.p + at)};
}

DDNLS_INLINE void site_to(const WaveView<double>& wave, std::int64_t at, const Site& site) {
  hn::StoreU(site.q, tag, wave.q + at);
  hn::StoreU(site.p, tag, wave.p + at);
}

/// For take_open_flow().
struct VectorGroup {
  const OpenRows& rows;
  WaveView<double> orbit;
  const WaveView<double>* all_waves;
  std::int64_t first;
  bool loss, source, factor;
  int drives, waves;
  const Growth* growth;
  const Site* even_source;

  [[nodiscard]] DDNLS_INLINE Number at(int table, int i) const {
    return hn::LoadU(tag, rows.table(table) + (first + i) * lanes);
  }
  [[nodiscard]] DDNLS_INLINE Number potential(int i) const { return at(site_table::epsilon, i); }
  [[nodiscard]] DDNLS_INLINE Number loss_at(int i) const { return at(site_table::loss, i); }
  [[nodiscard]] DDNLS_INLINE Number factor_at(int i) const {
    return at(site_table::beta_factor, i);
  }
  [[nodiscard]] DDNLS_INLINE Number drive_at(int k, int i) const {
    return at(site_table::drive_1 + k, i);
  }
  [[nodiscard]] DDNLS_INLINE Site source_at(int i) const {
    if (even_source != nullptr) return {even_source->q, even_source->p};
    return {at(site_table::source_re, i), at(site_table::source_im, i)};
  }
  [[nodiscard]] DDNLS_INLINE Site load(int w, int i) const {
    return site_from(w == 0 ? orbit : all_waves[w], (first + i) * rows.pitch);
  }
  DDNLS_INLINE void store(int w, int i, const Site& site) const {
    site_to(w == 0 ? orbit : all_waves[w], (first + i) * rows.pitch, site);
  }
};

/// What a kernel is compiled for. All but the last are for the cubic term without a factor or a
/// deviation. The first three have one even term, or only drives, and keep it in registers.
enum class Terms { drives, source, loss, uneven_loss, plain, any };

template <Terms Which>
HWY_NOINLINE HWY_FLATTEN void open_flow_rows(OpenConstants constants, const OpenFlow flow,
                                             const double (&means)[max_drives], const OpenRows rows,
                                             Waves waves, const FlowRun run) {
  using enum Terms;
  if constexpr (Which != any) constants.power = {};
  const bool even = Which < uneven_loss || (Which == plain && run.is_even);
  const Number x[] = {splat(run.loss) * splat(-flow.h)};
  Growth growth[1];
  find_growths(x, growth);
  const Site even_source{splat(run.source[0]), splat(run.source[1])};
  const WaveView<double> orbit = waves[0];
  const auto has = [&](int table) { return Which >= plain && rows.table(table) != nullptr; };
  const auto take = [&]<int Count>(std::int64_t first, GroupOf<Count>) HWY_ATTR {
    take_open_flow<Count>(
        constants, flow, means,
        VectorGroup{rows, orbit, waves.data(), first,
                    Which == loss || Which == uneven_loss || has(site_table::loss),
                    Which == source || has(site_table::source_re),
                    Which == any && has(site_table::beta_factor),
                    Which == drives || Which >= plain ? constants.drives : 0,
                    Which == any ? static_cast<int>(waves.size()) : 1, even ? growth : nullptr,
                    even ? &even_source : nullptr});
  };
  in_groups<(Which <= uneven_loss && Which != source ? wide_group : open_group)>(run.begin, run.end,
                                                                                 take);
}

static void open_flow(const OpenConstants& constants, const OpenFlow& flow,
                      const double (&means)[max_drives], const OpenRows& rows, Waves waves,
                      const FlowRun& run) {
  using enum Terms;
  auto kernel = open_flow_rows<any>;
  if constexpr (specialized) {
    const bool loses = run.is_even ? run.loss != 0 : rows.table(site_table::loss) != nullptr;
    const bool pumps = run.is_even ? run.source[0] != 0 || run.source[1] != 0
                                   : rows.table(site_table::source_re) != nullptr;
    const bool alone = constants.drives == 0 && loses != pumps;
    if (constants.power.kind == PowerKind::cubic && waves.size() == 1 &&
        rows.table(site_table::beta_factor) == nullptr) {
      kernel = !loses && !pumps ? open_flow_rows<drives>
               : alone && loses ? (run.is_even ? open_flow_rows<loss> : open_flow_rows<uneven_loss>)
               : alone && run.is_even ? open_flow_rows<source>
                                      : open_flow_rows<plain>;
    }
  }
  kernel(constants, flow, means, rows, waves, run);
}

/// Calls put(first vector, the two normal numbers) for each of those vectors.
template <class Put>
DDNLS_INLINE void draw_rows(std::uint64_t key, std::int64_t step, const std::uint64_t* labels,
                            std::int64_t begin, std::int64_t end, const Put& put) {
  in_groups(begin, end, [&]<int Count>(std::int64_t first, GroupOf<Count>) HWY_ATTR {
    Word own[Count];
    Site normals[Count];
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) own[i] = hn::LoadU(words, labels + (first + i) * lanes);
    draw_normals(key, step, own, normals);
    put(first, normals);
  });
}

static HWY_FLATTEN void dephase(const OpenConstants& constants, std::int64_t step, int half,
                                const OpenRows& rows, Waves waves, std::int64_t begin,
                                std::int64_t end) {
  const Number width = splat(constants.dephasing);
  const auto turn = [&]<int Count>(std::int64_t first, const Number(&angles)[Count]) HWY_ATTR {
    const Turns<Count> turns(angles);
    for (const WaveView<double>& wave : waves) {
      Site sites[Count];
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i) sites[i] = site_from(wave, (first + i) * rows.pitch);
      turns.apply(sites);
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i) site_to(wave, (first + i) * rows.pitch, sites[i]);
    }
  };
  if (half == 1) {
    return in_groups(begin, end, [&]<int Count>(std::int64_t first, GroupOf<Count>) HWY_ATTR {
      Number angles[Count];
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i)
        angles[i] = hn::LoadU(tag, rows.later_turns + (first + i) * lanes);
      turn(first, angles);
    });
  }
  draw_rows(constants.dephasing_key, step, rows.labels, begin, end,
            [&]<int Count>(std::int64_t first, const Site(&normals)[Count]) HWY_ATTR {
              Number angles[Count];
              DDNLS_UNROLL
              for (int i = 0; i < Count; ++i) {
                angles[i] = width * normals[i].q;
                hn::StoreU(width * normals[i].p, tag, rows.later_turns + (first + i) * lanes);
              }
              turn(first, angles);
            });
}

/// `Plain` is the cubic term without a deviation, on real bonds.
template <bool Result, bool Plain>
HWY_NOINLINE HWY_FLATTEN void bathe_rows(OpenConstants constants, BathRows& rows, int waves,
                                         std::int64_t begin, std::int64_t end) {
  if constexpr (Plain) constants.power = {}, waves = 1;
  constexpr hn::RebindToSigned<Tag> indices;
  // Copies, which no store can change.
  const auto [rates, levels, factors, re, im] = std::array<const double*, 5>{
      rows.rate.data(), rows.level.data(), rows.factor.data(), rows.re.data(),
      Plain || rows.im.empty() ? nullptr : rows.im.data()};
  const BathRows::Term* const terms = rows.terms.data();
  const std::int64_t* const term_ends = rows.term_ends.data();
  const std::int64_t* const neighbours = rows.neighbours.data();
  const WaveView<double> orbit = rows.wave(0, Result);
  for (int w = 0; w < waves; ++w) {
    const WaveView<double> from = rows.wave(w, Result);
    const WaveView<double> to = rows.wave(w, !Result);
    const WaveView<double> start = w == 0 ? rows.kicked() : rows.wave(w, false);
    for (std::int64_t vector = begin; vector < end; ++vector) {
      const std::int64_t at = vector * lanes;
      const BathForce on_site(constants, hn::LoadU(tag, levels + at), hn::LoadU(tag, factors + at),
                              site_from(orbit, at));
      const Site own = site_from(from, at);
      Site force = w == 0 ? on_site.on_orbit() : on_site.on_deviation(own);
      for (std::int64_t k = term_ends[vector]; k < term_ends[vector + 1]; ++k) {
        const auto [first, entries] = terms[k];
        Site other;
        if (first >= 0) {
          other = site_from(from, first);
        } else {
          const auto index = hn::LoadU(indices, neighbours + entries);
          other = {hn::GatherIndex(tag, from.q, index), hn::GatherIndex(tag, from.p, index)};
        }
        if (im == nullptr) {
          add_entry(force, hn::LoadU(tag, re + entries), other);
        } else {
          add_entry(force, hn::LoadU(tag, re + entries), hn::LoadU(tag, im + entries), other);
        }
      }
      const Number rate = hn::LoadU(tag, rates + at);
      const Site kicked = site_from(start, at);
      site_to(to, at,
              Result ? bath_result(kicked, own, rate, force) : bath_guess(kicked, rate, force));
    }
  }
}

static HWY_FLATTEN void kick_baths(std::uint64_t key, std::int64_t step, BathRows& rows,
                                   std::int64_t begin, std::int64_t end) {
  const WaveView<double> from = rows.wave(0, false);
  const WaveView<double> to = rows.kicked();
  const double* const kicks = rows.kick.data();
  draw_rows(key, step, rows.labels.data(), begin, end,
            [&]<int Count>(std::int64_t first, const Site(&normals)[Count]) HWY_ATTR {
              DDNLS_UNROLL
              for (int i = 0; i < Count; ++i) {
                const std::int64_t at = (first + i) * lanes;
                Site site = site_from(from, at);
                add_entry(site, hn::LoadU(tag, kicks + at), normals[i]);
                site_to(to, at, site);
              }
            });
}

static void bathe(const OpenConstants& constants, std::int64_t step, int half, bool result,
                  BathRows& rows, int waves, std::int64_t begin, std::int64_t end) {
  if (!result) kick_baths(constants.bath_keys[half], step, rows, begin, end);
  const bool plain = constants.power.kind == PowerKind::cubic && waves == 1 && rows.im.empty();
  const auto kernel =
      plain ? (result ? bathe_rows<true, specialized> : bathe_rows<false, specialized>)
            : (result ? bathe_rows<true, false> : bathe_rows<false, false>);
  kernel(constants, rows, waves, begin, end);
}

constexpr OpenKernels open_kernels{open_flow, dephase, bathe};
