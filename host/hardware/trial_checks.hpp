#pragma once

// What the trials of a GPU share.

#include <string>

#include "cpu/vector_target.hpp"
#include "engine/ensemble.hpp"

namespace ddnls::trial {

/// The fewest that replay a graph, and that use both turns of everything that alternates.
inline constexpr std::int64_t steps = 3;

/// The CPU's kernels that give a GPU's bits, or null if it has no FMA.
const cpu::VectorTarget* exact_target();

/// Of the finite values.
double largest_of(const double* values, std::int64_t count);

/// The i-th of some numbers that fill (-0.5, 0.5) evenly.
double scattered(std::int64_t i, double irrational);

/// Empty if the two agree in realization r. Otherwise, where they do not.
std::string compare_states(const Ensemble& got, const Ensemble& wanted, std::int64_t r,
                           double tolerance);

/// Throws GpuFault, unless `mismatch` is empty.
void refuse(const std::string& gpu, const std::string& mismatch);

}  // namespace ddnls::trial
