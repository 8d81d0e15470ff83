#pragma once

// The state from which a run starts.

#include "model/ensemble.hpp"
#include "samples/record.hpp"

namespace ddnls {

/// Realizations first ... first + count - 1: the given arrays, repeated if they hold one
/// realization, and the random lattice for the rest.
State initial_state(const Options& options, const Parameters& parameters, std::int64_t first,
                    std::int64_t count);

/// The record of a new run, with every default filled in but the step that is still to be chosen.
Record new_record(const Options& options);

/// The run's realizations at step 0. It notes in the record what follows from them, and warns of
/// what is amiss.
Ensemble start_run(const Options& options, Record& record);

}  // namespace ddnls
