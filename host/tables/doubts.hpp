#pragma once

// Signs that a table is not what it was taken for. Each adds a warning
// to the table or, where there is little doubt, throws InputError.

#include "ddnls/state.hpp"
#include "tables/table.hpp"
#include "text/rows.hpp"

namespace ddnls::text {

/// A line above a table without a header, which may give the columns other roles than the usual.
void doubt_comments(Table& table, std::span<const Row> preamble);

/// A grid or an index taken for epsilon, a density taken for a value, parameters taken for a site.
void doubt_columns(Table& table, const State& state);

/// Several snapshots or realizations taken for one chain.
void doubt_blocks(Table& table, const State& state);

/// Coordinates or blank lines that show the rows to run in another order than the shape's. With the
/// number of sites given, there is no doubt of a second block.
void doubt_box(Table& table, const State& state, std::span<const std::int64_t> shape);

}  // namespace ddnls::text
