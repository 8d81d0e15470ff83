#pragma once

// State tables, from their bytes. docs/tables.md says what they accept.

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ddnls/state.hpp"
#include "tables/column_roles.hpp"

namespace ddnls::text {

struct NumberedState {
  State state;
  std::vector<std::int64_t> numbers;  ///< that the table gives its realizations, rising
};

/// `columns` and `shape` are what --columns and --shape give, or empty.
NumberedState parse_table(std::string_view bytes, std::span<const Role> columns,
                          std::span<const std::int64_t> shape = {});
NumberedState read_table(const std::filesystem::path& file, std::span<const Role> columns,
                         std::span<const std::int64_t> shape = {});

State parse_state(std::string_view bytes);

/// The first realization as CSV, with digits that round-trip.
std::string format_state(const State& state);

}  // namespace ddnls::text
