#include "mpi/world.hpp"

#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "ddnls/error.hpp"
#include "run/machine.hpp"

namespace ddnls::mpi {

World::World() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);

  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &machine);
  int neighbours = 0;
  MPI_Comm_rank(machine, &local_rank);
  MPI_Comm_size(machine, &neighbours);
  // Ranks that are bound to the same cores divide them.
  cpu_set_t own{};
  sched_getaffinity(0, sizeof own, &own);
  std::vector<cpu_set_t> all(neighbours);
  MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, machine);
  MPI_Comm_free(&machine);
  const auto sharing = static_cast<int>(std::count_if(
      all.begin(), all.end(), [&](const cpu_set_t& set) { return CPU_EQUAL(&set, &own); }));
  cores = std::clamp(CPU_COUNT(&own) / sharing, 1, usable_cores());
}

World::~World() { MPI_Finalize(); }

void World::abort(const std::exception& error) const {
  std::fprintf(stderr, "ddnls: error on rank %d: %s\n", rank, error.what());
  MPI_Abort(MPI_COMM_WORLD, dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1);
  std::abort();
}

}  // namespace ddnls::mpi
