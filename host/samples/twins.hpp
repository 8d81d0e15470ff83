#pragma once

#include "model/ensemble.hpp"
#include "samples/record.hpp"

namespace ddnls {

/// Adds a warning to the record if some of its realizations have the same orbit in `state`.
void warn_of_twins(Record& record, const State& state);

}  // namespace ddnls
