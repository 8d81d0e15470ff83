#pragma once

#include <map>

#include "model/workshop.hpp"

namespace ddnls {

/// For given realizations whose disorder calls for different shears: one engine for those of each
/// range, so that none's bits depend on the others.
std::unique_ptr<Engine> make_mixed_engine(
    const Parameters& parameters, Ensemble ensemble,
    const std::map<double, std::vector<std::int64_t>>& by_range, Workshop& workshop);

}  // namespace ddnls
