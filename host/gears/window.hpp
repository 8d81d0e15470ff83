#pragma once

// The sites that a realization is integrated on. A window only ever grows.

#include "gears/gear.hpp"
#include "model/peaks.hpp"

namespace ddnls::gears {

/// No wave crosses this many sites between two probes: its speed is at most 2, and its front is a
/// few sites deep.
inline constexpr std::int64_t guard =
    static_cast<std::int64_t>(Lattice::hopping_radius * stride) * probe_period + 8;

/// Around every site that is not empty.
Span first_window(const Parameters& parameters, const Chain& chain, Memory& memory);

/// Whether the packet has entered a guard zone at an end that is not the lattice's own.
bool nears_end(const Parameters& parameters, const Span& window, const Peaks& peaks,
               const Memory& memory);

/// The window, widened if the packet may otherwise enter a guard zone before the next check.
Span plan_window(const Parameters& parameters, const Span& window, const Chain& chain,
                 Memory& memory);

}  // namespace ddnls::gears
