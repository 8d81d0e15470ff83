#pragma once

// NumPy's .npy format, versions 1 to 3.

#include <span>
#include <string_view>

#include "tables/table.hpp"

namespace ddnls::text {

/// `option` is what --columns gives, or empty. An array (R, N, k) is R tables end to end.
Table read_npy_table(std::string_view bytes, std::span<const Role> option);

}  // namespace ddnls::text
