#pragma once

// The SIMD engine for planes and cubes.

#include "cpu/engines.hpp"

namespace ddnls::cpu {

std::unique_ptr<ProgramEngine> make_box_engine(const Program& program, Ensemble ensemble,
                                               const Settings& settings);

/// As take_way, for a way that has hops.
void take_way_in_box(const VectorTarget& target, const Program& program, const Passage& way,
                     const Chain& chain, double floor);

}  // namespace ddnls::cpu
