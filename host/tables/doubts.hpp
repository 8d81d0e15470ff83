#pragma once

// Signs that a table is not what it was taken for. Each adds a warning
// to the table or, where there is little doubt, throws InputError.

#include "ddnls/state.hpp"
#include "tables/table.hpp"

namespace ddnls::tables {

/// A line above a table without a header, which may give the columns other roles than the usual.
void doubt_comments(Table& table, std::span<const Row> preamble);

/// A grid or an index taken for epsilon, a density taken for a value, parameters taken for a site;
/// a time that changes; a skipped coordinate that does not run as the box does.
void doubt_columns(Table& table, const State& state, const Sides& box);

/// Several snapshots or realizations taken for one chain, or lines of a box taken for others.
void doubt_blocks(Table& table, const State& state, const Sides& box);

}  // namespace ddnls::tables
