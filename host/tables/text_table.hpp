#pragma once

#include <span>
#include <string_view>

#include "tables/table.hpp"

namespace ddnls::text {

/// `option` is what --columns gives, or empty.
Table read_text_table(std::string_view bytes, std::span<const Role> option);

}  // namespace ddnls::text
