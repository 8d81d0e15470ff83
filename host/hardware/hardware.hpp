#pragma once

// The CPU or a GPU, as the options and the machine allow.

#include <optional>

#include "cuda/engines.hpp"

namespace ddnls {

/// A process's place among the ranks of an MPI job.
struct Placement {
  int local_rank = 0;  ///< on its machine; it takes the GPU that many places after execution.device
  int sharers = 1;     ///< the ranks that would take the same GPU, itself included
};

/// What tells the GPU that this process would take from all others. Empty if it would take none.
std::string gpu_in_view(const Execution& execution, int local_rank);

class Hardware {
 public:
  /// Settles on what suits `count` realizations under a program like `typical`.
  Hardware(const Execution& execution, const Placement& placement, const Program& typical,
           std::int64_t count, int deviations);

  /// A GPU's engine must first pass its trial. If it fails, or has no room, the CPU takes over
  /// unless the options insist. `threads` is for an engine on the CPU.
  std::unique_ptr<ProgramEngine> make(const Program& program, Ensemble ensemble, int threads);

  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] bool on_gpu() const { return device_.has_value(); }
  /// For people, without the threads.
  [[nodiscard]] std::string name() const;
  /// That a GPU gave wrong results, and was passed over.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// Why `auto` passed over the GPUs, in brackets, or nothing.
  [[nodiscard]] std::string remark() const;

 private:
  /// On any failure, `ensemble` stays as it was.
  std::unique_ptr<ProgramEngine> start_gpu(const Program& program, Ensemble& ensemble) const;

  Backend backend_;
  Kernel kernel_;
  int threads_;
  bool insists_;
  bool has_used_gpu_ = false;
  std::optional<gpu::Device> device_;
  std::string problem_;
  std::vector<std::string> warnings_;
};

}  // namespace ddnls
