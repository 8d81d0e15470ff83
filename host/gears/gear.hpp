#pragma once

// From a realization's gear to its program.

#include "model/ensemble.hpp"
#include "model/program.hpp"

namespace ddnls::gears {

/// The time that one step of the run spans. It is the same for every run, so that no realization's
/// bits depend on another's.
inline constexpr double stride = 2;
/// Errors are checked only after multiples of this many strides.
inline constexpr std::int64_t check_period = 8;
/// Every realization is probed after this many strides. The sooner, the thinner its guard zones,
/// which in a box are much of the window.
inline std::int64_t probe_period(const Parameters& parameters) {
  return parameters.shape.empty() ? check_period : check_period / 2;
}
/// The most steps to a stride.
inline constexpr std::int64_t most_substeps = std::int64_t{1} << 26;

/// The least number from x up that has only that many significant bits. Few distinct gears make
/// large groups of realizations.
std::int64_t round_up_coarsely(std::int64_t x, int bits);

Model window_model(const Parameters& parameters, const Region& window);

Program program_of(const Parameters& parameters, const Method& method, const Region& window);

/// Takes the window of a whole realization, in place, through the way out of its gear.
void leave(const Parameters& parameters, const Shift& gear, const Chain& whole, double floor,
           bool by_reference = false);

/// Takes a copy of a window into a gear.
void enter(const Parameters& parameters, const Shift& gear, const Chain& window, double floor);

}  // namespace ddnls::gears
