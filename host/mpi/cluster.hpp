#pragma once

#include <functional>

#include "setup/engine_choice.hpp"

namespace ddnls::mpi {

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
