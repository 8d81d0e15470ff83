#pragma once

// From a realization's gear to its program.

#include "engine/ensemble.hpp"
#include "gears/rules.hpp"
#include "schemes/program.hpp"

namespace ddnls::gears {

using rules::stride;

/// The least number from x up that has only that many significant bits.
std::int64_t round_up_coarsely(std::int64_t x, int bits);

/// The first of the sites with the largest |psi|^2.
std::int64_t hottest_site(const StateView& view);

Model window_model(const Parameters& parameters, const Region& window);

/// Those of a run with that method's fixed step.
Parameters parameters_of(Parameters parameters, const Method& method);

/// In doubles.
Program program_of(const Parameters& parameters, const Method& method, const Region& window);

/// A copy of a window of a whole realization, with epsilon counted from `zero`.
State copy_window(const Parameters& parameters, const StateView& whole, const Region& window,
                  double zero);

/// Takes the window of a whole realization, in place, through the way out of a gear. That gives the
/// true state at that time.
void leave(const Parameters& parameters, const ChosenGear& gear, const StateView& whole,
           double floor, double zero = 0, double time = 0, bool by_reference = false);

/// The same for any program on that window.
void leave(const Program& program, const Lattice& lattice, const Region& window,
           const StateView& whole, double floor, double zero, double time, bool by_reference);

/// Takes a copy of a window into a gear.
void enter(const Parameters& parameters, const ChosenGear& gear, const StateView& window,
           double floor);

}  // namespace ddnls::gears
