#pragma once

#include <cstdint>
#include <vector>

#include "tables/table.hpp"

namespace ddnls::text {

/// Puts the rows in the order of their realizations, checks the index of the sites, and returns
/// the realizations' numbers, rising. A single realization has the number 0.
std::vector<std::int64_t> sort_realizations(Table& table);

}  // namespace ddnls::text
