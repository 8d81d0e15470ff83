#include "mpi/world.hpp"

#include <mpi.h>
#include <omp.h>
#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "ddnls/error.hpp"
#include "system/control_group.hpp"
#include "system/machine.hpp"

namespace ddnls::mpi {
namespace {

/// Under OMP_PROC_BIND or OMP_PLACES, OpenMP has already bound this thread to the first of them.
cpu_set_t allowed_cores() {
  cpu_set_t cores{};
  sched_getaffinity(0, sizeof cores, &cores);
  for (int place = 0; omp_get_proc_bind() != omp_proc_bind_false && place < omp_get_num_places();
       ++place) {
    std::vector<int> members(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, members.data());
    for (const int core : members) CPU_SET(core, &cores);
  }
  return cores;
}

/// Moves the threads of the pool to share number `own` of so many equal ones.
void bind_to_share(const cpu_set_t& cores, int own, int shares, int threads) {
  const int count = CPU_COUNT(&cores);
  const int first = own * count / shares;
  cpu_set_t share{};
  for (int core = 0, seen = 0; core < CPU_SETSIZE; ++core) {
    if (!CPU_ISSET(core, &cores)) continue;
    if (seen >= first && seen < first + std::max(count / shares, 1)) CPU_SET(core, &share);
    ++seen;
  }
#pragma omp parallel num_threads(threads)
  sched_setaffinity(0, sizeof share, &share);
}

}  // namespace

std::string library_name() {
  std::string name(MPI_MAX_LIBRARY_VERSION_STRING, ' ');
  int length = 0;
  MPI_Get_library_version(name.data(), &length);
  name.resize(std::min<std::size_t>(length, name.find_first_of(",\n")));
  std::ranges::replace(name, '\t', ' ');
  name.erase(
      std::unique(name.begin(), name.end(), [](char a, char b) { return a == ' ' && b == ' '; }),
      name.end());
  return name;
}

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
  struct Room {
    cpu_set_t cores;
    std::size_t quota_group;
  };
  const GroupLimits limits = group_limits();
  const Room own{allowed_cores(), std::filesystem::hash_value(limits.cores_group)};
  std::vector<Room> all(neighbours);
  MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, machine);
  MPI_Comm_free(&machine);

  // Ranks that have the same cores, or the same quota, divide them.
  const auto same_cores = [&](const Room& room) { return CPU_EQUAL(&room.cores, &own.cores); };
  const auto same_quota = [&](const Room& room) { return room.quota_group == own.quota_group; };
  const auto sharing = static_cast<int>(std::ranges::count_if(all, same_cores));
  const double quota = limits.cores / static_cast<double>(std::ranges::count_if(all, same_quota));
  cores = std::clamp(CPU_COUNT(&own.cores) / sharing, 1, cores_within(quota));
  if (sharing == 1 || omp_get_proc_bind() == omp_proc_bind_false) return;
  const auto before =
      static_cast<int>(std::count_if(all.begin(), all.begin() + local_rank, same_cores));
  bind_to_share(own.cores, before, sharing, cores);
  // OpenMP may start its other threads anew, and then binds them as before.
  crowded = cores > 1;
}

World::~World() { MPI_Finalize(); }

void World::abort(const std::exception& error) const {
  std::fprintf(stderr, "ddnls: error on rank %d: %s\n", rank, error.what());
  MPI_Abort(MPI_COMM_WORLD, dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1);
  std::abort();
}

}  // namespace ddnls::mpi
