#pragma once

// LN4P and LN2P are more than their flows: each has shears that were fitted for its step, and a
// processor, which is a change of variables before the first step and back after the last.

#include <span>
#include <vector>

#include "ddnls/scheme.hpp"

namespace ddnls {

/// Q P Q ... for an L flow over a time h, where |h| times the spectral radius is at most theta.
struct LinearShears {
  double theta;
  std::span<const double> shears;
};

struct Processing {
  /// The step, with its L flows spelt out for that range; see linear_flow.hpp.
  struct Step {
    double range;
    std::vector<Flow> flows;
    bool doubles_only = false;  ///< single precision takes the next in its place
  };

  std::span<const Flow> processor;
  std::vector<Step> steps;  ///< by rising range
  /// For the processor's L flows, unless the whole run is in double precision.
  LinearShears rough;
  /// The |tau * frequency| that an accurate step reaches, if its rotations do not tell; else 0.
  double widest_turn = 0;
};

/// To 3e-12.
LinearShears exact_shears();

/// Null for all other schemes. LN4P is known by its flows, under whatever name. LN2P's flows are
/// also a plain scheme of order 1, so it is known by its name and order too.
const Processing* processing_of(const Scheme& scheme);

void append_shears(std::vector<Flow>& flows, std::span<const double> shears, double weight);

}  // namespace ddnls
