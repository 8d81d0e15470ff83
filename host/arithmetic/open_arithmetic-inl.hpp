// What a site does under loss, drives, a source, dephasing and a bath. It is included for doubles,
// after site_arithmetic-inl.hpp, and likewise gives the same bits everywhere.

/// (exp(x) - 1) / x, for |x| < 1/16.
DDNLS_INLINE Number near_mean_growth(Number x) {
  double factorial = 40320;
  Number sum = splat(1 / factorial);
  DDNLS_UNROLL
  for (int n = 8; n > 1; --n) sum = mul_add(sum, x, splat(1 / (factorial /= n)));
  return sum;
}

/// exp(x), and its mean from 0 to x.
struct Growth {
  Number end;
  Number mean;
};

template <int Count>
DDNLS_INLINE void find_growths(const Number (&x)[Count], Growth (&growths)[Count]) {
  Number square[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    growths[i].mean = near_mean_growth(x[i]);
    growths[i].end = mul_add(x[i], growths[i].mean, splat(1));
    square[i] = x[i] * (splat(512) * x[i]);
  }
  if (all_below_two(square)) return;
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    const Number far = if_less(square[i], splat(2), splat(1), x[i]);
    const Number end =
        real_power(splat(2), if_less(far, splat(-200), splat(-200), far) * splat(1 / ln2));
    growths[i] = {if_less(square[i], splat(2), growths[i].end, end),
                  if_less(square[i], splat(2), growths[i].mean, quotient(end - splat(1), far))};
  }
}

/// ln(1 + y) / y, for y > -1.
DDNLS_INLINE Number mean_inverse(Number y) {
  // The rounding of 1 + y cancels if y is taken back from it.
  const Number sum = splat(1) + y;
  const Number kept = sum - splat(1);
  const Number tiny = splat(0x1p-60);
  const BinaryLog logarithm = binary_log(sum);
  return if_less(magnitude(kept), tiny, splat(1),
                 quotient((logarithm.whole + logarithm.rest) * splat(ln2),
                          if_less(magnitude(kept), tiny, splat(1), kept)));
}

/// What the kernels raise q^2 + p^2 to, and its slope; see raise().
template <int Count>
DDNLS_INLINE void raise_sites(const Power& power, const Site (&sites)[Count],
                              Number (&raised)[Count], Number (&slope)[Count]) {
  Number base[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    base[i] = mul_add(sites[i].q, sites[i].q, mul_add(sites[i].p, sites[i].p, splat(power.offset)));
    raised[i] = base[i];
    slope[i] = splat(1);
  }
  if (power.kind != PowerKind::cubic) raise<Count, true>(power, base, raised, slope);
}

/// Turns both into their means over a flow in which psi grows by exp(x).
template <int Count>
DDNLS_INLINE void average_over_loss(const Power& power, const Number (&x)[Count],
                                    const Growth (&growths)[Count], const Site (&sites)[Count],
                                    Number (&raised)[Count], Number (&slope)[Count]) {
  if (power.kind != PowerKind::cubic && power.kind != PowerKind::saturated) {
    Number times_sigma[Count];
    Growth own[Count];
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) times_sigma[i] = x[i] * splat(2 * power.excess + 2);
    find_growths(times_sigma, own);
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i)
      raised[i] = raised[i] * own[i].mean, slope[i] = slope[i] * own[i].mean;
    return;
  }
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    const Number mean = growths[i].mean * mul_add(growths[i].end, splat(0.5), splat(0.5));
    raised[i] = raised[i] * mean;
    slope[i] = mean;
  }
  if (power.kind == PowerKind::cubic) return;
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    // 1 + s |psi|^2 goes from `first` to `last`, and the integral is the logarithm of their ratio.
    const Number load = splat(power.excess) * intensity(sites[i]);
    const Number first = splat(1) + load;
    const Number last = mul_add(load, growths[i].end * growths[i].end, splat(1));
    raised[i] = raised[i] * mean_inverse(quotient(last, first) - splat(1));
    slope[i] = quotient(slope[i], first * last);
  }
}

/// Rotations of Count sites by any angles.
template <int Count>
class Turns {
 public:
  DDNLS_INLINE explicit Turns(const Number (&quarter_turns)[Count]) {
    constexpr Rotation remainder = remainder_rotation<Real>;
    Number rest[Count];
    Number square[Count];
    Number test[Count];
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      rest[i] = quarter_turns[i];
      square[i] = rest[i] * rest[i];
      test[i] = splat(8) * square[i];
    }
    // Without whole quarter turns, this is reduce_angle() less the steps that change no bit.
    small_ = all_below_two(test);
    if (!small_) {
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i) {
        const Number whole = nearest(rest[i]);
        rest[i] = rest[i] - whole;
        square[i] = rest[i] * rest[i];
        quadrant_[i] = neg_mul_add(splat(4), nearest(whole * splat(0.25)), whole);
      }
    }
    evaluate_shears<Count, max_tan_degree, max_sin_degree>(remainder, rest, square, shears_);
  }

  DDNLS_INLINE void apply(Site (&sites)[Count]) const {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) apply_shears(sites[i], shears_[i]);
    if (small_) return;
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Number cosine = splat(1) - magnitude(quadrant_[i]);
      const Number sine = mul_add(quadrant_[i], cosine, quadrant_[i]);
      sites[i] = {mul_add(cosine, sites[i].q, sine * sites[i].p),
                  neg_mul_add(sine, sites[i].q, cosine * sites[i].p)};
    }
  }

 private:
  Shears shears_[Count];
  Number quadrant_[Count] = {};
  bool small_;
};

/// An OpenFlow on Count sites. `means` are those of the drives' cosines over the flow. `group` has
///   loss, source, factor, drives, waves     which terms there are, and how many
///   potential(i), loss_at(i), source_at(i), factor_at(i), drive_at(k, i)
///   growth                                  null, or that of all its sites, if they share their
///   loss load(wave, i), store(wave, i, site)
template <int Count, class Group>
DDNLS_INLINE void take_open_flow(const OpenConstants& constants, const OpenFlow& flow,
                                 const double (&means)[max_drives], const Group& group) {
  Site sites[Count];
  const auto kick = [&](double time) DDNLS_LAMBDA {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Site by = scaled(group.source_at(i), splat(time));
      sites[i] = {sites[i].q + by.p, sites[i].p - by.q};
    }
  };
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) sites[i] = group.load(0, i);
  if (group.source) kick(flow.before);

  Number raised[Count];
  Number slope[Count];
  raise_sites(constants.power, sites, raised, slope);
  Growth growths[Count] = {};
  if (group.loss) {
    Number x[Count];
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) x[i] = group.loss_at(i) * splat(-flow.h);
    if (group.growth == nullptr) {
      find_growths(x, growths);
    } else {
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i) growths[i] = {group.growth->end, group.growth->mean};
    }
    average_over_loss(constants.power, x, growths, sites, raised, slope);
  }
  if (group.factor) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i)
      raised[i] = raised[i] * group.factor_at(i), slope[i] = slope[i] * group.factor_at(i);
  }
  Number angles[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i)
    angles[i] = mul_add(raised[i], splat(constants.strength), group.potential(i));
  DDNLS_UNROLL
  for (int k = 0; k < max_drives; ++k) {
    if (k >= group.drives) break;
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i)
      angles[i] = mul_add(group.drive_at(k, i), splat(means[k]), angles[i]);
  }
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) angles[i] = angles[i] * splat(flow.quarter_turns);

  const Turns<Count> turns(angles);
  const auto finish = [&](Site(&wave)[Count]) DDNLS_LAMBDA {
    if (group.loss) {
      DDNLS_UNROLL
      for (int i = 0; i < Count; ++i) wave[i] = scaled(wave[i], growths[i].end);
    }
    turns.apply(wave);
  };
  DDNLS_ROLLED
  for (int w = 1; w < group.waves; ++w) {
    Site deviations[Count];
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      deviations[i] = group.load(w, i);
      twist_deviation(sites[i], deviations[i], splat(flow.twist), slope[i]);
    }
    finish(deviations);
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) group.store(w, i, deviations[i]);
  }
  finish(sites);
  if (group.source) kick(flow.after);
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) group.store(0, i, sites[i]);
}

// A bath's half step, over a time h, is Heun's. With G = dH/dpsi* - mu psi and the random kick dW,
//   guess = (psi + dW) - kappa h G(psi),  psi' = ((psi + dW) + guess - kappa h G(guess)) / 2.
// A deviation takes the same without dW, and with the derivative of G at psi and at the guess.

/// The on-site part of G, for the orbit or for one of its deviations.
class BathForce {
 public:
  /// `level` is the potential less mu, and `factor` that of beta.
  DDNLS_INLINE BathForce(const OpenConstants& constants, Number level, Number factor,
                         const Site& site)
      : site_(site) {
    const Site sites[] = {site};
    Number raised[1];
    Number slope[1];
    raise_sites(constants.power, sites, raised, slope);
    frequency_ = mul_add(raised[0] * factor, splat(constants.strength), level);
    slope_ = slope[0] * factor * splat(constants.slope);
  }

  [[nodiscard]] DDNLS_INLINE Site on_orbit() const { return scaled(site_, frequency_); }

  [[nodiscard]] DDNLS_INLINE Site on_deviation(const Site& deviation) const {
    Site force = scaled(deviation, frequency_);
    add_entry(force, slope_ * mul_add(site_.q, deviation.q, site_.p * deviation.p), site_);
    return force;
  }

 private:
  Site site_;
  Number frequency_;
  Number slope_;
};

/// `rate` is kappa h.
DDNLS_INLINE Site bath_guess(const Site& kicked, Number rate, const Site& force) {
  return {neg_mul_add(rate, force.q, kicked.q), neg_mul_add(rate, force.p, kicked.p)};
}

DDNLS_INLINE Site bath_result(const Site& kicked, const Site& guess, Number rate,
                              const Site& force) {
  return scaled(bath_guess({kicked.q + guess.q, kicked.p + guess.p}, rate, force), splat(0.5));
}
