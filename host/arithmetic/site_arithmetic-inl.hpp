// The arithmetic of sites and bonds, written once for scalars, SIMD vectors and CUDA threads.
// Every operation here is correctly rounded, so each of them gets the same bits.
//
// This file has no include guard: it is compiled anew inside the namespace of each instruction set
// and number type. The includer first includes arithmetic/rotation_tiers.hpp and defines
//   DDNLS_INLINE, DDNLS_UNROLL      how to mark a function, and a loop of constant length
//   Real                            double or float
//   Number, with + - *              a Real or a vector of them
//   splat(c)                        c in every lane
//   mul_add(a, b, c)                a b + c, rounded once
//   neg_mul_add(a, b, c)            c - a b, rounded once
//   nearest(x), magnitude(x)        the nearest integer (ties to even), |x|
//   if_less(a, b, yes, no)          a < b ? yes : no
//   zero_if_less(a, b, x)           a < b ? 0 : x
//   all_below_two(array)            whether all of these squares are below 2
//   quotient(a, b)                  a / b
//   rough_inverse_root(x)           inverse_root_bits less half the bits of x, as a number
// For doubles, it includes real_power-inl.hpp first.

using Rotation = BasicRotation<Real>;
using Power = BasicPower<Real>;
using Hop = BasicHop<Real>;
using Stage = BasicStage<Real>;
constexpr int max_tan_degree = Numbers<Real>::max_tan_degree;
constexpr int max_sin_degree = Numbers<Real>::max_sin_degree;

/// A site's (q, p), or its deviation (dq, dp).
struct Site {
  Number q;
  Number p;
};

/// The constants of a rotation by an angle a.
struct Shears {
  Number tan_half;  ///< tan(a / 2)
  Number sine;      ///< sin(a)
};

/// q^2 + p^2 = 2 |psi|^2
DDNLS_INLINE Number intensity(const Site& site) {
  if constexpr (is_single<Real>)
    return mul_add(site.q, site.q, mul_add(site.p, site.p, splat(Numbers<float>::least_intensity)));
  return mul_add(site.q, site.q, site.p * site.p);
}

/// (x, y) becomes (x cos + y sin, y cos - x sin) through the shears 0, 1 and 2. They keep the area
/// exactly however the constants were rounded, so the norm has no drift.
DDNLS_INLINE void shear(int number, Number& x, Number& y, const Shears& by) {
  if (number == 1) {
    y = neg_mul_add(by.sine, x, y);
  } else {
    x = mul_add(by.tan_half, y, x);
  }
}

DDNLS_INLINE void apply_shears(Site& site, const Shears& by) {
  DDNLS_UNROLL
  for (int number = 0; number < 3; ++number) shear(number, site.q, site.p, by);
}

/// The E or O flow on the bonds (0, 1), (2, 3), ... of 2 Count sites, interleaved.
template <int Count>
DDNLS_INLINE void rotate_bonds(Site* sites, const Shears& by) {
  DDNLS_UNROLL
  for (int number = 0; number < 3; ++number) {
    DDNLS_UNROLL
    for (int i = 0; i < 2 * Count; ++i) shear(number, sites[i].p, sites[i ^ 1].q, by);
  }
}

DDNLS_INLINE void rotate_bond(Site& left, Site& right, const Shears& by) {
  Site pair[] = {left, right};
  rotate_bonds<1>(pair, by);
  left = pair[0];
  right = pair[1];
}

/// The B flow: the new q of a site, from the p of its neighbours.
DDNLS_INLINE Number kick_q(Number q, Number p_left, Number p_right, Number h) {
  return neg_mul_add(h, p_left + p_right, q);
}

/// The C flow: the new p of a site, from the q of its neighbours.
DDNLS_INLINE Number kick_p(Number p, Number q_left, Number q_right, Number h) {
  return mul_add(h, q_left + q_right, p);
}

/// The Q flow: the new q of a site, from the p of it and of its neighbours.
DDNLS_INLINE Number shear_q(Number q, Number epsilon, Number p_left, Number p, Number p_right,
                            Number h) {
  return neg_mul_add(h, neg_mul_add(epsilon, p, p_left + p_right), q);
}

/// The P flow: the new p of a site, from the q of it and of its neighbours.
DDNLS_INLINE Number shear_p(Number p, Number epsilon, Number q_left, Number q, Number q_right,
                            Number h) {
  return mul_add(h, neg_mul_add(epsilon, q, q_left + q_right), p);
}

// On any lattice, the four shears add h times `pull` to one component. The pull is the sum of the
// other component over a site's neighbours, from the last axis to the first and each times its
// bond, and for Q and P less epsilon times the site's own. B and Q take -h.

DDNLS_INLINE Number add_neighbours(Number pull, Number before, Number after) {
  return pull + (before + after);
}

DDNLS_INLINE Number add_bonds(Number pull, Number bond_before, Number before, Number bond_after,
                              Number after) {
  return mul_add(bond_after, after, mul_add(bond_before, before, pull));
}

// On a graph, the sum over a site's row begins with its potential times its own value if the hop
// has the potential, and else with 0. An entry of 0 changes no bit.

DDNLS_INLINE void add_entry(Site& sum, Number re, const Site& other) {
  sum = {mul_add(re, other.q, sum.q), mul_add(re, other.p, sum.p)};
}

DDNLS_INLINE void add_entry(Site& sum, Number re, Number im, const Site& other) {
  add_entry(sum, re, other);
  sum = {neg_mul_add(im, other.p, sum.q), mul_add(im, other.q, sum.p)};
}

/// site - i factor sum
DDNLS_INLINE Site series_term(const Site& site, Number factor, const Site& sum) {
  return {mul_add(factor, sum.p, site.q), neg_mul_add(factor, sum.q, site.p)};
}

/// Adds the two sites at one distance to the change that the H flow makes to a site.
DDNLS_INLINE void add_band_term(Site& change, int distance, Number entry, const Site& left,
                                const Site& right) {
  const Site pair{left.q + right.q, left.p + right.p};
  // The stencil is real at even distances and imaginary at odd ones.
  if (distance % 2 == 0) {
    change = {mul_add(entry, pair.q, change.q), mul_add(entry, pair.p, change.p)};
  } else {
    change = {neg_mul_add(entry, pair.p, change.q), mul_add(entry, pair.q, change.p)};
  }
}

/// The H flow on Count consecutive sites; site_at(i) is the old site at offset i from the first.
/// Terms are summed from the smallest up, and the site itself is added last. A band wider than the
/// hop's gives the same bits.
template <int Count, class SiteAt>
DDNLS_INLINE void apply_band(const Hop& hop, int band, const SiteAt& site_at, Site* result) {
  Site change[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) change[i] = {splat(0), splat(0)};
  DDNLS_UNROLL
  for (int k = band; k >= 1; --k) {
    const Number entry = splat(hop.c[k]);
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      add_band_term(change[i], k, entry, site_at(i - k), site_at(i + k));
    }
  }
  const Number entry = splat(hop.c[0]);
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    const Site old = site_at(i);
    result[i] = {old.q + mul_add(entry, old.q, change[i].q),
                 old.p + mul_add(entry, old.p, change[i].p)};
  }
}

/// A site, or zero if its intensity is below the floor.
DDNLS_INLINE Site flushed(const Site& site, Number floor) {
  const Number level = intensity(site);
  return {zero_if_less(level, floor, site.q), zero_if_less(level, floor, site.p)};
}

DDNLS_INLINE Site flushed_deviation(const Site& deviation) {
  return flushed(deviation, splat(Numbers<Real>::deviation_floor));
}

DDNLS_INLINE Site scaled(const Site& site, Number factor) {
  return {site.q * factor, site.p * factor};
}

/// The scaled frequency; epsilon and half_beta carry the scale already. With a factor g of beta,
/// half_beta is the strength times g, and g is the slope of the twist. So g = 1 changes no bit.
DDNLS_INLINE Number frequency(const Site& site, Number epsilon, Number half_beta) {
  return mul_add(intensity(site), half_beta, epsilon);
}

/// What floats do before each rotation; see OnSite::floor. It returns the site for the frequency.
/// Without a deviation that is the old one, whose intensity is at hand: a zero turns alike by any
/// angle.
template <bool Tangent>
DDNLS_INLINE Site flush_for_rotation(Site& site, Site& deviation, Number floor) {
  const Site old = site;
  if constexpr (is_single<Real>) {
    site = flushed(old, floor);
    if constexpr (Tangent) deviation = flushed_deviation(deviation);
  }
  return Tangent ? site : old;
}

#include "arithmetic/power-inl.hpp"

/// Both polynomials of Count sites, interleaved to hide the latency of Horner's rule.
template <int Count, int TanDegree, int SinDegree>
DDNLS_INLINE void evaluate_shears(const Rotation& rotation, const Number* x, const Number* square,
                                  Shears* shears) {
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) {
    shears[i] = {splat(rotation.tan_half[TanDegree]), splat(rotation.sine[SinDegree])};
  }
  DDNLS_UNROLL
  for (int k = TanDegree - 1; k >= 0; --k) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      shears[i].tan_half = mul_add(shears[i].tan_half, square[i], splat(rotation.tan_half[k]));
      if (k < SinDegree) {
        shears[i].sine = mul_add(shears[i].sine, square[i], splat(rotation.sine[k]));
      }
    }
  }
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) shears[i] = {shears[i].tan_half * x[i], shears[i].sine * x[i]};
}

/// The part of the A flow's tangent map that comes from the change of the angle. It commutes with
/// the rotation, which then acts on the deviation as on the site.
DDNLS_INLINE void twist_deviation(const Site& site, Site& deviation, Number twist) {
  const Number angle = twist * mul_add(site.q, deviation.q, site.p * deviation.p);
  deviation = {mul_add(angle, site.p, deviation.q), neg_mul_add(angle, site.q, deviation.p)};
}

/// The same at any power, with the site's slope from power_frequencies().
DDNLS_INLINE void twist_deviation(const Site& site, Site& deviation, Number twist, Number slope) {
  // The slope can be huge near psi = 0, but then this product is not.
  const Number angle = twist * (slope * mul_add(site.q, deviation.q, site.p * deviation.p));
  deviation = {mul_add(angle, site.p, deviation.q), neg_mul_add(angle, site.q, deviation.p)};
}

/// The scaled frequencies of Count sites at any power but the cubic. `factor` may be null.
template <int Count, bool WithSlope>
DDNLS_INLINE void power_frequencies(const Power& power, Number strength, const Number* epsilon,
                                    const Number* factor, const Site* sites, Number (&x)[Count],
                                    Number (&slope)[Count]) {
  Number base[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i)
    base[i] = mul_add(sites[i].q, sites[i].q, mul_add(sites[i].p, sites[i].p, splat(power.offset)));
  raise<Count, WithSlope>(power, base, x, slope);
  if (factor != nullptr) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) {
      x[i] = mul_add(x[i], strength * factor[i], epsilon[i]);
      if constexpr (WithSlope) slope[i] = slope[i] * factor[i];
    }
    return;
  }
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) x[i] = mul_add(x[i], strength, epsilon[i]);
}

/// Those frequencies. It also twists the sites' deviations, so the rotation that follows must not.
template <int Count, bool Tangent>
DDNLS_INLINE void prepare_power(const Power& power, Number strength, Number twist,
                                const Number* epsilon, const Number* factor, const Site* sites,
                                Site* deviations, Number (&x)[Count]) {
  Number slope[Count];
  power_frequencies<Count, Tangent>(power, strength, epsilon, factor, sites, x, slope);
  if constexpr (Tangent) {
    DDNLS_UNROLL
    for (int i = 0; i < Count; ++i) twist_deviation(sites[i], deviations[i], twist, slope[i]);
  }
}

/// A rotation by any angle: shears, then whole quarter turns, whose sine and cosine are exact.
struct Turn {
  Shears shears;
  Number cosine;
  Number sine;
};

/// Reducing in quarter turns is exact for every finite angle.
DDNLS_INLINE Turn reduce_angle(Number quarter_turns) {
  constexpr Rotation remainder = remainder_rotation<Real>;
  const Number whole = nearest(quarter_turns);
  const Number rest = quarter_turns - whole;
  const Number square = rest * rest;
  Turn turn;
  evaluate_shears<1, max_tan_degree, max_sin_degree>(remainder, &rest, &square, &turn.shears);
  const Number quadrant = neg_mul_add(splat(4), nearest(whole * splat(0.25)), whole);  // -2 ... 2
  turn.cosine = splat(1) - magnitude(quadrant);
  turn.sine = mul_add(quadrant, turn.cosine, quadrant);
  return turn;
}

DDNLS_INLINE void apply_turn(Site& site, const Turn& turn) {
  apply_shears(site, turn.shears);
  site = {mul_add(turn.cosine, site.q, turn.sine * site.p),
          neg_mul_add(turn.sine, site.q, turn.cosine * site.p)};
}

/// The A flow's turn at any frequency. Where the flow's own polynomials apply, they are used, so a
/// site's bits never depend on the sites that it is computed with.
DDNLS_INLINE Turn turn_at(const Rotation& rotation, Number x) {
  const Number square = x * x;
  const Number limit = splat(2);
  Shears near;
  evaluate_shears<1, max_tan_degree, max_sin_degree>(rotation, &x, &square, &near);
  Turn turn = reduce_angle(if_less(square, limit, splat(0), x * splat(rotation.quarter_turns)));
  turn.shears = {if_less(square, limit, near.tan_half, turn.shears.tan_half),
                 if_less(square, limit, near.sine, turn.shears.sine)};
  return turn;
}

/// The A flow at any frequency.
template <bool Tangent, bool Twist = Tangent>
DDNLS_INLINE void rotate_any_angle(const Rotation& rotation, Number x, Site& site,
                                   Site& deviation) {
  const Turn turn = turn_at(rotation, x);
  if constexpr (Twist) twist_deviation(site, deviation, splat(rotation.twist));
  if constexpr (Tangent) apply_turn(deviation, turn);
  apply_turn(site, turn);
}

/// The A flow on Count sites with the scaled frequencies x, if the flow's polynomials cover all of
/// them. Otherwise it changes nothing and returns false.
template <int Count, int TanDegree, int SinDegree, bool Tangent, bool Twist = Tangent>
DDNLS_INLINE bool rotate_small_angles(const Rotation& rotation, const Number (&x)[Count],
                                      Site* sites, Site* deviations) {
  Number square[Count];
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) square[i] = x[i] * x[i];
  if (!all_below_two(square)) return false;

  Shears shears[Count];
  evaluate_shears<Count, TanDegree, SinDegree>(rotation, x, square, shears);
  // Two sites at a time, interleaved too.
  constexpr int batch = Count % 2 == 0 ? 2 : 1;
  DDNLS_UNROLL
  for (int first = 0; first < Count; first += batch) {
    Site site[batch];
    Site deviation[batch];
    DDNLS_UNROLL
    for (int i = 0; i < batch; ++i) {
      site[i] = sites[first + i];
      if constexpr (Tangent) deviation[i] = deviations[first + i];
      if constexpr (Twist) twist_deviation(site[i], deviation[i], splat(rotation.twist));
    }
    DDNLS_UNROLL
    for (int number = 0; number < 3; ++number) {
      DDNLS_UNROLL
      for (int i = 0; i < batch; ++i) {
        shear(number, site[i].q, site[i].p, shears[first + i]);
        if constexpr (Tangent) shear(number, deviation[i].q, deviation[i].p, shears[first + i]);
      }
    }
    DDNLS_UNROLL
    for (int i = 0; i < batch; ++i) {
      sites[first + i] = site[i];
      if constexpr (Tangent) deviations[first + i] = deviation[i];
    }
  }
  return true;
}
