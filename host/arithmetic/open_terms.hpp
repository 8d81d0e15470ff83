#pragma once

// The constants of an open or driven lattice's step: plain data, the same on the host and a GPU.

#include <cstdint>

#include "arithmetic/stage.hpp"

namespace ddnls {

inline constexpr int max_drives = 4;

/// The A or N flow with loss and drives, over a time h, between two kicks of the source.
struct OpenFlow {
  double h = 0;
  double quarter_turns = 0;  ///< at the frequency 1
  double twist = 0;          ///< h times Nonlinearity::slope
  /// The times of the source's kicks, with the sqrt(2) between psi and (q, p).
  double before = 0;
  double after = 0;
  /// The mean of cos(omega t + phi) over the flow is by_cosine cos + by_sine sin of the phase that
  /// the drive has at the step's number.
  double by_cosine[max_drives] = {};
  double by_sine[max_drives] = {};
};

/// What all steps share.
struct OpenConstants {
  Power power;
  double strength = 0;  ///< Nonlinearity::strength
  double slope = 0;     ///< Nonlinearity::slope

  int drives = 0;
  /// The turns of each drive in a step, as the sum of two numbers, and at t = 0.
  double turns[max_drives][2] = {};
  double first_turns[max_drives] = {};

  /// Noise acts for half a step before each step, and for half a step after it.
  double half_step = 0;
  double dephasing = 0;  ///< the standard deviation of such a turn, in quarter turns
  // The keys of the random numbers. They follow from the seed, and from the gear's steps to a step
  // of the run, so that two gears never share them.
  std::uint64_t dephasing_key = 0;
  std::uint64_t bath_keys[2] = {};
};

/// The cosine and the sine of each drive's phase at one step.
struct Clock {
  std::int64_t step;
  double cosine[max_drives];
  double sine[max_drives];
};

}  // namespace ddnls
