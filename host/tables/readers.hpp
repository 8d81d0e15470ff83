#pragma once

// The steps from a file's bytes to a Table. `option` and `box` are what --columns and --shape give,
// or empty.

#include "tables/npy_header.hpp"
#include "tables/table.hpp"

namespace ddnls::tables {

/// Of an array of numbers, by its index in C's order.
std::complex<double> npy_element(const NpyArray& array, std::size_t index);

/// NumPy's .npy format, versions 1 to 3. An array (R, N, k) is R tables end to end. The sides of a
/// box may stand in place of N.
Table read_npy_table(std::string_view bytes, std::span<const Role> option, const Sides& box);
Table read_text_table(std::string_view bytes, std::span<const Role> option, const Sides& box);

/// As split_rows, where the rows may also be Mathematica's lists: one a line, or all in one list.
/// A single flat list is a column.
std::vector<Row> split_rows_or_lists(std::string_view text);

/// Sets the table's roles, from `option` or from the lines above the numbers, and returns the index
/// of the first site's row. A matrix of the box's shape becomes one column.
std::size_t read_preamble(std::vector<Row>& rows, std::span<const Role> option, const Sides& box,
                          Table& table);

}  // namespace ddnls::tables
