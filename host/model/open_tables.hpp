#pragma once

// The site tables that the options of an open lattice stand for.

#include "model/model.hpp"

namespace ddnls {

/// Parameters::site_tables, for those options beside that state.
std::optional<std::string> all_further_tables(const Parameters& parameters,
                                              const std::optional<State>& given);

/// Gives so many realizations those of the run's open tables that they lack.
void fill_open_tables(const Parameters& parameters, std::int64_t count, State& state);

/// Adds the layers of Parameters::absorb to their loss.
void add_absorber(const Parameters& parameters, State& state);

}  // namespace ddnls
