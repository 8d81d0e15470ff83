#pragma once

#include <string_view>
#include <vector>

#include "text/rows.hpp"

namespace ddnls::text {

/// As split_rows, where the rows may also be Mathematica's lists: one a line, or all in one list.
/// A single flat list is a column.
std::vector<Row> split_rows_or_lists(std::string_view text);

}  // namespace ddnls::text
