#pragma once

// When a realization takes its steps in floats. The unfinished state is the same in both number
// types, so a change between them costs nothing and adds no error.

#include "gears/rules.hpp"

namespace ddnls::gears {

bool mostly_takes_floats(const Parameters& parameters);

/// Brings the memory of the rounding up to that step, at which the error is `error`. Returns the
/// part of that error which a shorter step could answer.
double error_of_steps(std::int64_t step, double error, GearHistory& history);

/// Chooses the bits of a gear that serves at least until the step `until`. `finished` is the true
/// state in its window. Floats are only taken up anew if `may_return`.
void choose_bits(const Parameters& parameters, const StateView& finished, double error,
                 std::int64_t until, bool may_return, Memory& memory, ChosenGear& gear);

}  // namespace ddnls::gears
