#pragma once

// The constants that loss, sources, drives and noise add to a program.

#include "schemes/program.hpp"

namespace ddnls {

/// About the floating-point instructions of a step's noise, for a site that has it.
inline constexpr double dephasing_operations = 250, bath_operations = 550;

/// For a program whose stages are built.
void take_open_terms(Program& program, const Parameters& parameters);

/// Moves the rotations of its stages to Passage::open, if the model needs that.
void place_open_flows(Program& program);

/// Makes it the program of a gear that takes so many steps to one of that run.
void divide_step(Program& program, const Parameters& run, std::int64_t substeps);

}  // namespace ddnls
