// Takes the place of the MPI layer in a build without it.

#include <cstdio>

#include "mpi/cluster.hpp"

namespace ddnls::mpi {

int run_on_cluster(const std::vector<std::string>& /*arguments*/, const StopSignals& /*signals*/,
                   const std::function<int(const EngineFactory&)>& program) {
  if (launched_ranks() <= 1) return program({});
  std::fputs("ddnls: error: this build has no MPI, so each rank would repeat the whole run\n",
             stderr);
  return 2;
}

}  // namespace ddnls::mpi
