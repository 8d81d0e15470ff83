#pragma once

// From a realization's gear to its program.

#include "model/ensemble.hpp"
#include "model/program.hpp"

namespace ddnls::gears {

/// The time that one step of the run spans. It is the same for every run, so that no realization's
/// bits depend on another's.
inline constexpr double stride = 2;
/// Every realization is probed after this many strides.
inline constexpr std::int64_t probe_period = 8;
/// The most steps to a stride.
inline constexpr std::int64_t most_substeps = std::int64_t{1} << 26;

/// The least number from x up that has only that many significant bits. Few distinct gears make
/// large groups of realizations.
std::int64_t round_up_coarsely(std::int64_t x, int bits);

/// The model of a window of that many sites.
Model window_model(const Parameters& parameters, std::int64_t sites);

Program program_of(const Parameters& parameters, const Method& method, std::int64_t sites);

// Take the sites of a realization's window into a method and out of it.
void enter(const Parameters& parameters, const Method& method, const Chain& window, double floor);
void leave(const Parameters& parameters, const Method& method, const Chain& window, double floor);

}  // namespace ddnls::gears
