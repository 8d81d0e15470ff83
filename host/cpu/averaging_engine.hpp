#pragma once

#include <memory>

#include "engine/engine.hpp"

namespace ddnls::cpu {

/// Adds a run's currents and time averages to any engine that stands at that step. It works beside
/// the engine, so MPI's ranks need no message for an average.
std::unique_ptr<Engine> with_currents(const Parameters& run, std::int64_t step,
                                      std::unique_ptr<Engine> engine);

}  // namespace ddnls::cpu
