#pragma once

#include "cpu/vector_target.hpp"

namespace ddnls::cpu {

/// Takes one realization, in place, through a program's way in or way out.
void take_way(const VectorTarget& target, const Program& program, const Passage& way,
              const Chain& chain, double floor);

/// The same, by the reference engine's flows.
void take_reference_way(const Program& program, const Passage& way, const Chain& chain,
                        double floor);

}  // namespace ddnls::cpu
