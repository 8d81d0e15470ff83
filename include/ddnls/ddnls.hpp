#pragma once

#include <string_view>

#include "ddnls/error.hpp"
#include "ddnls/lattice.hpp"
#include "ddnls/options.hpp"
#include "ddnls/result.hpp"
#include "ddnls/run.hpp"
#include "ddnls/scheme.hpp"
#include "ddnls/simulation.hpp"
#include "ddnls/state.hpp"

namespace ddnls {

/// The library's version, as "major.minor.patch".
std::string_view version();

}  // namespace ddnls
