// The peaks of sums/peaks.hpp, to the bit, a vector at a time. Included once for each target.

DDNLS_INLINE Number weights_at(const WaveView<double>& wave, std::int64_t l, std::int64_t count) {
  const Number q = load_some(wave.q + l, count);
  const Number p = load_some(wave.p + l, count);
  return (q * q + p * p) * splat(0.5);
}

/// Unlike Max, it passes over a NaN on every target.
DDNLS_INLINE Number lifted(Number peak, Number value) { return if_less(peak, value, value, peak); }

DDNLS_INLINE double highest_lane(Number peaks) { return hn::GetLane(hn::MaxOfLanes(tag, peaks)); }

static HWY_FLATTEN Peaks peaks_of(const Model& model, const StateView& view, double floor,
                                  const PeakQuery& query) {
  const Number level = splat(query.over_floor * floor);
  constexpr Features served = Feature::chain | Feature::box | Feature::graph | Feature::bonds |
                              site_table::beta_factor | site_table::bond_seed;
  // The zeros after the last site must not count.
  if (!model.features().within(served) || !(hn::GetLane(level) > 0) ||
      (model.lattice.stencil != nullptr && model.lattice.stencil->has_diagonal))
    return find_peaks(model, view, floor, query);
  Peaks peaks;
  const Number none = splat(peaks.highest);
  Number highest = none;
  Number deepest = none;
  for (std::int64_t l = 0; l < view.sites; l += lanes) {
    const Number w = weights_at(view.wave(0), l, view.sites - l);
    const Number frequency =
        load_some(view.epsilon + l, view.sites - l) + betas_at(model, view, l, view.sites - l) * w;
    highest = lifted(highest, if_less(w, level, none, frequency));
    deepest = lifted(deepest, if_less(w, level, none, hn::Neg(frequency)));
  }
  peaks.highest = highest_lane(highest);
  peaks.lowest = -highest_lane(deepest);

  const Lattice& lattice = model.lattice;
  for (int end = 0; end < 2 * lattice.dimensions; ++end) {
    Region zone = lattice.whole();
    Span& span = zone[end / 2];
    const std::int64_t depth = std::min(query.guard, span.sites);
    span = {end % 2 == 0 ? 0 : span.sites - depth, depth};
    for (int w = 0; w < view.waves(); ++w) {
      Number largest = splat(0);
      ddnls::for_each_run(lattice, zone, [&](std::int64_t first, std::int64_t count) HWY_ATTR {
        for (std::int64_t i = 0; i < count; i += lanes)
          largest = lifted(largest, weights_at(view.wave(w), first + i, count - i));
      });
      Peaks::lift(w == 0 ? peaks.orbit[end] : peaks.deviation[end], highest_lane(largest));
    }
  }
  return peaks;
}
