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

template <int Count>
using GroupOf = std::integral_constant<int, Count>;

/// Calls take(first vector, GroupOf how many) until all are done.
template <class Take>
DDNLS_INLINE void in_groups(std::int64_t begin, std::int64_t end, const Take& take) {
  for (; begin + open_group <= end; begin += open_group) take(begin, GroupOf<open_group>());
  if constexpr (open_group > 1) {
    for (; begin < end; ++begin) take(begin, GroupOf<1>());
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
    return {at(site_table::source_re, i), at(site_table::source_im, i)};
  }
  [[nodiscard]] DDNLS_INLINE Site load(int w, int i) const {
    return site_from(w == 0 ? orbit : all_waves[w], (first + i) * rows.pitch);
  }
  DDNLS_INLINE void store(int w, int i, const Site& site) const {
    site_to(w == 0 ? orbit : all_waves[w], (first + i) * rows.pitch, site);
  }
};

/// `Plain` is the cubic term without a factor or a deviation, whose numbers all fit the registers.
template <bool Plain, bool Loss>
HWY_NOINLINE HWY_FLATTEN void open_flow_rows(OpenConstants constants, const OpenFlow flow,
                                             const double (&means)[max_drives], const OpenRows rows,
                                             Waves waves, std::int64_t begin, std::int64_t end) {
  if constexpr (Plain) constants.power = {};
  const auto has = [&](int table) { return rows.table(table) != nullptr; };
  in_groups(begin, end, [&]<int Count>(std::int64_t first, GroupOf<Count>) HWY_ATTR {
    take_open_flow<Count>(
        constants, flow, means,
        VectorGroup{rows, waves[0], waves.data(), first, Plain ? Loss : has(site_table::loss),
                    has(site_table::source_re), !Plain && has(site_table::beta_factor),
                    constants.drives, Plain ? 1 : static_cast<int>(waves.size())});
  });
}

static void open_flow(const OpenConstants& constants, const OpenFlow& flow,
                      const double (&means)[max_drives], const OpenRows& rows, Waves waves,
                      std::int64_t begin, std::int64_t end) {
  if constexpr (specialized) {
    if (constants.power.kind == PowerKind::cubic && waves.size() == 1 &&
        rows.table(site_table::beta_factor) == nullptr)
      return (rows.table(site_table::loss) != nullptr
                  ? open_flow_rows<true, true>
                  : open_flow_rows<true, false>)(constants, flow, means, rows, waves, begin, end);
  }
  open_flow_rows<false, false>(constants, flow, means, rows, waves, begin, end);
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

/// Adds the neighbours' part of the force on one vector of a wave.
DDNLS_INLINE void add_bath_bonds(const BathRows& rows, const WaveView<double>& wave,
                                 std::int64_t vector, Site& force) {
  constexpr hn::RebindToSigned<Tag> indices;
  for (std::int64_t k = rows.term_ends[vector]; k < rows.term_ends[vector + 1]; ++k) {
    const auto [first, at] = rows.terms[k];
    Site other;
    if (first >= 0) {
      other = site_from(wave, first);
    } else {
      const auto index = hn::LoadU(indices, &rows.neighbours[at]);
      other = {hn::GatherIndex(tag, wave.q, index), hn::GatherIndex(tag, wave.p, index)};
    }
    if (rows.im.empty()) {
      add_entry(force, hn::LoadU(tag, &rows.re[at]), other);
    } else {
      add_entry(force, hn::LoadU(tag, &rows.re[at]), hn::LoadU(tag, &rows.im[at]), other);
    }
  }
}

static HWY_FLATTEN void bathe(const OpenConstants& constants, std::int64_t step, int half,
                              bool result, BathRows& rows, int waves, std::int64_t begin,
                              std::int64_t end) {
  if (!result) {
    draw_rows(constants.bath_keys[half], step, rows.labels.data(), begin, end,
              [&]<int Count>(std::int64_t first, const Site(&normals)[Count]) HWY_ATTR {
                DDNLS_UNROLL
                for (int i = 0; i < Count; ++i) {
                  const std::int64_t at = (first + i) * lanes;
                  Site site = site_from(rows.wave(0, false), at);
                  add_entry(site, hn::LoadU(tag, &rows.kick[at]), normals[i]);
                  site_to(rows.kicked(), at, site);
                }
              });
  }
  for (std::int64_t vector = begin; vector < end; ++vector) {
    const std::int64_t at = vector * lanes;
    const Number rate = hn::LoadU(tag, &rows.rate[at]);
    const BathForce on_site(constants, hn::LoadU(tag, &rows.level[at]),
                            hn::LoadU(tag, &rows.factor[at]), site_from(rows.wave(0, result), at));
    for (int w = 0; w < waves; ++w) {
      const Site own = site_from(rows.wave(w, result), at);
      Site force = w == 0 ? on_site.on_orbit() : on_site.on_deviation(own);
      add_bath_bonds(rows, rows.wave(w, result), vector, force);
      const Site kicked = site_from(w == 0 ? rows.kicked() : rows.wave(w, false), at);
      site_to(rows.wave(w, !result), at,
              result ? bath_result(kicked, own, rate, force) : bath_guess(kicked, rate, force));
    }
  }
}

constexpr OpenKernels open_kernels{open_flow, dephase, bathe};
