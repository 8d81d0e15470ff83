#pragma once

// Steps in single precision. Engines convert at their boundary: a State holds the floats exactly.
// The orbit is multiplied by a power of two, which puts it high in the narrow range of floats
// whatever its units, and changes no digit.

#include <string>

#include "schemes/program.hpp"

namespace ddnls {

/// A shorter step would change a float by little more than its last digits.
inline constexpr double shortest_float_tau = 1e-5;

/// What a run has that floats cannot do.
struct FloatLimit {
  std::string cause;        ///< as in "--power 2.5"
  const char* advice = "";  ///< what else would help, besides doubles
};
std::optional<FloatLimit> beyond_floats(const Parameters& parameters);

/// For a realization with that floor, the exponent of the factor of its orbit.
int float_exponent(const Parameters& parameters, double floor);

Program in_floats(Program program, int exponent);

/// The mean square of the relative change that one step in floats makes to the norm, times the
/// participation number. Rounding is a random walk, so the squares of all steps add up.
double rounding_of_step(const Program& program);

}  // namespace ddnls
