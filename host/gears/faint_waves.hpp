#pragma once

// A window's false end reflects a wave with all its energy and norm, so no check sees it. But m2
// weighs that wave by the square of its distance. Where even a faint one would count, the window
// therefore follows it.

#include "gears/rules.hpp"

namespace ddnls::gears {

/// Whether waves of some frequency travel far from the middle of that window, along some axis.
/// `view` is the whole realization.
bool is_transparent(const Parameters& parameters, const Region& window, const StateView& view);

/// The share of the norm on a site near the window's end from which a wave could change m2; 1 if
/// none that is faint could. `finished` is the true state in that window.
double faint_wave_share(const Parameters& parameters, const Region& window,
                        const StateView& finished, const Memory& memory);

/// Whether the packet sits on a few sites, whose frequency is that far from their neighbours'. The
/// little that it sheds is then most of m2, and a step can get that wrong with no sign in the
/// energy.
bool is_trapped(const Parameters& parameters, const Region& window, const StateView& finished,
                double gap);

/// The share of the norm on a site from which a faint wave is followed.
double followed_share(const Parameters& parameters, const Region& window);

}  // namespace ddnls::gears
