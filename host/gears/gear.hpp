#pragma once

// What the parts of the steering share.

#include "gears/rules.hpp"

namespace ddnls::gears {

using rules::stride;

/// The least number from x up that has only that many significant bits.
std::int64_t round_up_coarsely(std::int64_t x, int bits);

/// The first of the sites with the largest |psi|^2.
std::int64_t hottest_site(const StateView& view);

/// A copy of a window of a whole realization, with epsilon counted from `zero`.
State copy_window(const Parameters& parameters, const StateView& whole, const Region& window,
                  double zero);

/// Takes a copy of a window into a gear.
void enter(const Parameters& parameters, const ChosenGear& gear, const StateView& window,
           double floor);

}  // namespace ddnls::gears
