#pragma once

#include <cstdlib>
#include <functional>

#include "run/engine_choice.hpp"

namespace ddnls::mpi {

/// The number of processes that an MPI launcher says it started, or 1.
inline long launched_ranks() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const char* const size = std::getenv(name)) return std::strtol(size, nullptr, 10);
  }
  // PMIx has no variable for the size.
  const char* const tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  return std::getenv("PMIX_RANK") != nullptr && tasks != nullptr ? std::strtol(tasks, nullptr, 10)
                                                                 : 1;
}

/// The program's handling of the signals that stop a run. One that reaches any rank stops them all.
struct StopSignals {
  void (*catch_them)();
  int (*received)();  ///< 0 if none has come
  void (*note)(int signal);
};

/// Calls `program` and returns its exit status. Under an MPI launcher only rank 0 does so, with a
/// factory for an engine that spans all ranks; the others serve it. Otherwise MPI is never started,
/// and the factory is empty. All ranks must have the same arguments.
int run_on_cluster(const std::vector<std::string>& arguments, const StopSignals& signals,
                   const std::function<int(const EngineFactory&)>& program);

}  // namespace ddnls::mpi
