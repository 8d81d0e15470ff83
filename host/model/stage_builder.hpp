#pragma once

#include <span>
#include <vector>

#include "model/program.hpp"

namespace ddnls {

/// Packs flows into stages, for the model, step and hopping of a program. The short polynomials of
/// its rotations cover |tau * frequency| up to `widest_turn`, in `lowest_tier` or a higher one.
std::vector<Stage> build_stages(const Program& program, std::span<const Flow> flows,
                                double widest_turn, int lowest_tier);

}  // namespace ddnls
