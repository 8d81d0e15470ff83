#pragma once

// Signs in the numbers themselves that a table is not what it was taken for. Each adds a warning
// to the table or, where there is little doubt, throws InputError.

#include "ddnls/state.hpp"
#include "text/table.hpp"

namespace ddnls::text {

/// A grid or an index taken for epsilon, a density taken for a value, parameters taken for a site.
void doubt_columns(Table& table, const State& state);

/// Several snapshots or realizations taken for one chain.
void doubt_blocks(Table& table, const State& state);

}  // namespace ddnls::text
