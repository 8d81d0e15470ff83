#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ddnls/options.hpp"
#include "model/engine.hpp"

namespace ddnls {

struct ChosenEngine {
  std::unique_ptr<Engine> engine;
  /// The engine's own description and, if `auto` passed over the GPUs, why.
  std::string description;
  /// That `auto` passed over a GPU because it gave wrong results.
  std::vector<std::string> warnings = {};
};

/// The engine that `execution` asks for, in this process. The process that is number `local_rank`
/// on its machine takes the GPU that many places after execution.device.
ChosenEngine choose_engine(const Parameters& parameters, Ensemble ensemble,
                           const Execution& execution, int local_rank = 0);

using EngineFactory = std::function<ChosenEngine(const Parameters&, Ensemble, const Execution&)>;

}  // namespace ddnls
