#pragma once

// When a realization changes gear. Everything here follows from the realization's own history, at
// fixed step numbers, by arithmetic that has the same bits everywhere.

#include "gears/gear.hpp"
#include "model/peaks.hpp"

namespace ddnls::gears {

/// What to ask the engine of a window of that many sites at each probe.
PeakQuery probe_query(const Parameters& parameters, std::int64_t sites, const Memory& memory);

/// Chooses the first gear for a realization at step 0, and leaves its state as it is.
Drive first_drive(const Parameters& parameters, const Chain& chain, double floor);

/// Takes note of the probe at that step. Returns whether steer() must see the state.
bool note_probe(const Parameters& parameters, std::int64_t step, const Peaks& peaks, Drive& drive);

/// May shift gear, and then brings `chain`, the unfinished state of all sites, into the new one.
/// Returns whether it has.
bool steer(const Parameters& parameters, std::int64_t step, const Chain& chain, double floor,
           Drive& drive);

}  // namespace ddnls::gears
