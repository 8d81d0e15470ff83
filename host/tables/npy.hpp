#pragma once

// NumPy's .npy format, versions 1 to 3.

#include <span>
#include <string_view>

#include "tables/table.hpp"

namespace ddnls::text {

/// `option` and `box` are what --columns and --shape give, or empty. An array (R, N, k) is R tables
/// end to end. The sides of a box may stand in place of N.
Table read_npy_table(std::string_view bytes, std::span<const Role> option,
                     std::span<const std::int64_t> box);

}  // namespace ddnls::text
