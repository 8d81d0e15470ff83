#pragma once

#include <cstdint>
#include <vector>

#include "ddnls/result.hpp"
#include "model/stage.hpp"

namespace ddnls {

/// A scheme at one step size, with its constants precomputed. They come from +, -, *, / and FMA
/// alone, so they have the same bits on every machine.
///
/// The last A of a step is merged into the first A of the next. Past step 0, engines therefore hold
/// an unfinished state, to which `finish` is still due. The first step begins with `unfinish`, its
/// inverse, so that all steps are alike.
struct Program {
  double beta = 0;
  double tau = 0;
  Boundary boundary = Boundary::fixed;
  Hopping hopping = Hopping::banded;
  Split split = Split::whole;

  std::vector<Flow> flows;  ///< one merged step
  double closing = 0;       ///< the coefficient of the deferred A

  std::vector<Stage> stages;  ///< the same step as constants
  Rotation finish{};
  Rotation unfinish{};
  double frequency_scale = 0;
  /// How many sites away a step is felt. Even, so that tiles keep the parity of the bonds.
  std::int64_t reach = 0;

  [[nodiscard]] bool ring() const { return boundary == Boundary::periodic; }
  [[nodiscard]] bool dense() const { return split == Split::whole && hopping == Hopping::dense; }
  [[nodiscard]] double scaled_half_beta() const { return beta / 2 * frequency_scale; }
};

Split split_of(const Scheme& scheme);

/// With dense hopping there is one stage for each H flow, in order, and its hop is empty.
Program compile(const Parameters& parameters);

/// About how many floating-point instructions a step takes for each site of a chain.
double operations_per_site(const Program& program, std::int64_t sites, bool tangent);

}  // namespace ddnls
