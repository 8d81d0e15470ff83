#pragma once

// State tables, from their bytes. docs/tables.md says what they accept.

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ddnls/state.hpp"
#include "tables/table.hpp"

namespace ddnls::tables {

struct NumberedState {
  State state;
  std::vector<std::int64_t> numbers;  ///< that the table gives its realizations, rising
  Sides shape;                        ///< that its coordinates make, if it has any
};

/// `columns` is what --columns gives, or empty.
NumberedState parse_table(std::string_view bytes, std::span<const Role> columns,
                          const GivenShape& shape = {});
NumberedState read_table(const std::filesystem::path& file, std::span<const Role> columns,
                         const GivenShape& shape = {});

/// The first realization as CSV, with digits that round-trip.
std::string format_state(const State& state);

}  // namespace ddnls::tables
