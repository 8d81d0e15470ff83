#pragma once

// The sites that a realization is integrated on. A window only ever grows.

#include "gears/gear.hpp"
#include "model/peaks.hpp"

namespace ddnls::gears {

/// No wave crosses this many sites between two probes: its speed along an axis is at most 2 J, and
/// its front is a few sites deep.
std::int64_t guard_of(const Parameters& parameters, const Memory& memory);

/// Around every site that is not empty.
Region first_window(const Parameters& parameters, const Chain& chain, Memory& memory);

/// Whether the packet has entered a guard zone at an end that is not the lattice's own.
bool nears_end(const Parameters& parameters, const Region& window, const Peaks& peaks,
               const Memory& memory);

/// The window, widened if the packet may otherwise enter a guard zone before the next check.
Region plan_window(const Parameters& parameters, const Region& window, const Chain& chain,
                   Memory& memory);

}  // namespace ddnls::gears
