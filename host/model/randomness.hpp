#pragma once

#include "model/state_view.hpp"

namespace ddnls {

/// Whether the parameters alone make the lattice random.
bool is_random(const Parameters& parameters);

/// Whether epsilon or the bonds look random around that site, along every axis that is long enough
/// to tell. A smooth, periodic or quasiperiodic lattice does not, nor does a sum of those.
bool is_random(const Parameters& parameters, const ConstStateView& view, std::int64_t site);

}  // namespace ddnls
