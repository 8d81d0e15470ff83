#pragma once

// Where the numbers of a text table begin, and what the lines above them say of its columns.

#include <span>

#include "tables/table.hpp"
#include "text/rows.hpp"

namespace ddnls::text {

/// Sets the table's roles, from `option` unless that is empty, and returns the index of the first
/// site's row.
std::size_t read_preamble(std::span<const Row> rows, std::span<const Role> option, Table& table);

}  // namespace ddnls::text
