#pragma once

// The arithmetic of open lattices on plain doubles, for the host and for CUDA threads.

#include "arithmetic/open_terms.hpp"
#include "arithmetic/scalar_arithmetic.hpp"

// What marks a lambda within the arithmetic. Vectors need their instruction set there.
#define DDNLS_LAMBDA

namespace ddnls::scalar {

using Word = std::uint64_t;

DDNLS_INLINE Word splat_word(std::uint64_t bits) { return bits; }
DDNLS_INLINE Word product_of_halves(Word a, Word b) {
  return Word{static_cast<std::uint32_t>(a)} * static_cast<std::uint32_t>(b);
}
DDNLS_INLINE Word upper_half(Word a) { return a >> 32U; }
DDNLS_INLINE Word exclusive_or(Word a, Word b, Word c) { return a ^ b ^ c; }
DDNLS_INLINE double one_to_two(Word high, Word low) {
  return from_bits(bits_of(1) | high << 32U >> 12U | low << 32U >> 44U);
}

#include "arithmetic/open_arithmetic-inl.hpp"

#include "arithmetic/noise-inl.hpp"

/// What tells a site's random numbers from those of all other sites and realizations. A site's
/// number has 30 bits. Realizations from 2^34 on are scattered among the others.
DDNLS_INLINE Word site_label(std::int64_t realization, std::int64_t site) {
  const auto number = static_cast<Word>(realization);
  return (number << 30U) + static_cast<Word>(site) + (number >> 34U != 0 ? mixed(number) : 0);
}

/// exp(2 pi i turns), as (cosine, sine).
DDNLS_INLINE Site phase_of(double turns) {
  Site phase{1, 0};
  apply_turn(phase, reduce_angle(-4 * turns));
  return phase;
}

/// The whole turns drop out exactly, so the phases keep all their digits at any step.
DDNLS_INLINE Clock clock_at(const OpenConstants& constants, std::int64_t step) {
  Clock clock{step, {}, {}};
  const auto n = static_cast<double>(step);
  DDNLS_UNROLL
  for (int k = 0; k < max_drives; ++k) {
    if (k >= constants.drives) break;
    const double turns = n * constants.turns[k][0];
    const double rest =
        mul_add(n, constants.turns[k][1], mul_add(n, constants.turns[k][0], -turns));
    const Site phase = phase_of((turns - nearest(turns)) + rest + constants.first_turns[k]);
    clock.cosine[k] = phase.q;
    clock.sine[k] = phase.p;
  }
  return clock;
}

DDNLS_INLINE void find_drive_means(const OpenFlow& flow, const Clock& clock,
                                   double (&means)[max_drives]) {
  DDNLS_UNROLL
  for (int k = 0; k < max_drives; ++k)
    means[k] = flow.by_cosine[k] * clock.cosine[k] + flow.by_sine[k] * clock.sine[k];
}

/// The standard deviation of a bath's kick to q and to p.
DDNLS_INLINE double bath_kick(double rate, double temperature) {
  const double variance[] = {2 * rate * temperature};
  double root[] = {0};
  if (variance[0] > 1e-300) square_roots(variance, root);
  return root[0];
}

/// The potential as an open flow takes it. A faint site's angle must not have a subnormal square.
DDNLS_INLINE double flow_potential(bool in_hops, double potential) {
  return (in_hops ? 0 : potential) + Numbers<double>::idle_frequency;
}

}  // namespace ddnls::scalar
