#pragma once

#include <functional>

#include "hardware/hardware.hpp"

namespace ddnls {

struct ChosenEngine {
  std::unique_ptr<Engine> engine;
  /// The engine's own description and, if `auto` passed over the GPUs, why.
  std::string description;
  /// That `auto` passed over a GPU because it gave wrong results.
  std::vector<std::string> warnings = {};
};

/// The engine that `execution` asks for, in this process.
ChosenEngine choose_engine(const Parameters& parameters, Ensemble ensemble,
                           const Execution& execution, const Placement& placement = {});

using EngineFactory = std::function<ChosenEngine(const Parameters&, Ensemble, const Execution&)>;

}  // namespace ddnls
