#pragma once

// The terms of an open lattice as their formulas state them, for the reference engine.

#include "model/state_view.hpp"
#include "schemes/program.hpp"

namespace ddnls::cpu {

/// The A or N flow, with loss and drives, from the time `start` on.
void take_reference_on_site(const Program& program, const StateView& view, bool with_potential,
                            long double start, double h);

/// The source alone, over a time h.
void take_reference_source(const StateView& view, double h);

/// The noise before (0) or after (1) that step of the realization with that number.
void take_reference_noise(const Program& program, const StateView& view, std::int64_t number,
                          std::int64_t step, int half);

}  // namespace ddnls::cpu
