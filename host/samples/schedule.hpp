#pragma once

#include <cstdint>

#include "ddnls/options.hpp"

namespace ddnls {

/// The first whole step at or past |time|, allowing for rounding. May exceed every limit.
double steps_to_reach(double time, double tau);

/// The same, or else InputError. A backward run takes the time with either sign.
std::int64_t step_at(double time, double tau);

/// The total that `execution` asks for, if any.
std::optional<std::int64_t> requested_steps(const Execution& execution, double tau);

/// The first step after `step` on the run's sampling schedule. The schedule does not depend on
/// where the run ends: it is the multiples of sample_every, or the steps that reach 10^(k /
/// per_decade).
std::int64_t next_scheduled(const Parameters& parameters, std::int64_t step);

/// How many samples come after that step, to the end of the run.
std::int64_t samples_after(const Parameters& parameters, std::int64_t step);

/// No fewer than the samples from `step` to the end of the run.
double most_samples(const Parameters& parameters, std::int64_t step = 0);

}  // namespace ddnls
