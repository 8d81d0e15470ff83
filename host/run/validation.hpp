#pragma once

// From options to a run description. Everything here is quick, and throws InputError with a message
// that names the option.

#include <cstdint>

#include "ddnls/options.hpp"

namespace ddnls {

void validate(const Execution& execution);

/// Fills in the defaults. `tau` is 0 if it is still to be chosen, and `steps` unless it is given.
Parameters describe_run(const Options& options);

std::int64_t realization_count(const Options& options);

/// The step at or past a time. A backward run takes the time with either sign.
std::int64_t step_at(double time, double tau);

/// The total that `execution` asks for, if any.
std::optional<std::int64_t> requested_steps(const Execution& execution, double tau);

/// Checks that the state, the dense matrices and `samples` samples fit in this machine's memory.
void require_memory(const Parameters& parameters, std::int64_t realizations, double samples);

}  // namespace ddnls
