#pragma once

#include <memory>
#include <string>
#include <vector>

#include "model/engine.hpp"
#include "model/program.hpp"

namespace ddnls {

/// Makes engines on the hardware that a run has settled on.
class Workshop {
 public:
  Workshop() = default;
  Workshop(const Workshop&) = delete;
  Workshop& operator=(const Workshop&) = delete;
  virtual ~Workshop() = default;

  /// `threads` is for an engine on the CPU.
  virtual std::unique_ptr<ProgramEngine> make(const Program& program, Ensemble ensemble,
                                              int threads) = 0;

  /// The CPU threads that the run may use.
  [[nodiscard]] virtual int threads() const = 0;
  [[nodiscard]] virtual bool on_gpu() const = 0;
  /// For people: the hardware, without the threads.
  [[nodiscard]] virtual std::string hardware() const = 0;
  /// That a GPU gave wrong results, and was passed over.
  [[nodiscard]] virtual const std::vector<std::string>& warnings() const = 0;
};

}  // namespace ddnls
