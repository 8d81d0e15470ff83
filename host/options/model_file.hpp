#pragma once

// A state table has no room for the model of its run: a line more would break its users' readers.
// So that goes into a small config file beside it.

#include <filesystem>
#include <string>

#include "ddnls/options.hpp"

namespace ddnls {

/// Empty if the table's name is.
std::filesystem::path model_file_of(const std::filesystem::path& table);

/// The options of the model that are not the defaults. Empty if there are none.
std::string format_model(const Parameters& parameters);

/// Whether ddnls has written the file.
bool is_model_file(const std::filesystem::path& file);

/// Sets the model of a state from the file beside its table, if there is one.
void read_model(const std::filesystem::path& table, State& state);

}  // namespace ddnls
