#pragma once

// The error of a run that conserves nothing: by how much its state changes if the step is halved.

#include "samples/record.hpp"

namespace ddnls::gears {

/// Takes copies of some realizations, without their noise, through so many short stretches, each
/// with the parameters' step and with half of it. Returns the largest distance between the two,
/// relative to the state's length and for a unit of time; or any above `enough`. Each stretch
/// begins with the norm that the last one's gain would reach in the time `ahead`. It has the same
/// bits everywhere.
double halving_error(Parameters parameters, double range, State copies, int stretches,
                     double enough = HUGE_VAL, double ahead = 0);

/// Those copies, and one whose wave has just reached the sharpest loss or drive.
State with_arrival(const Parameters& parameters, State copies);

/// Whether the latest sample calls for inspect_step(): at the end, once the time has `doubled`, or
/// since the densities have grown much.
bool is_step_check_due(const Record& record, bool doubled);

/// Adds a warning if the step is too long for a drive, for the noise, or for the realization with
/// the highest density.
void inspect_step(Record& record, const Ensemble& ensemble);

}  // namespace ddnls::gears
