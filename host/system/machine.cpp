#include "system/machine.hpp"

#include <omp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "system/control_group.hpp"

namespace ddnls {
namespace {

const GroupLimits& own_limits() {
  static const GroupLimits limits = group_limits();
  return limits;
}

}  // namespace

double usable_memory() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));

  return std::min(bytes, own_limits().bytes);
}

int cores_within(double quota) {
  const int threads = omp_get_max_threads();
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return threads;
  // Threads that outrun a quota are all stopped together, so a part of a core is not worth one.
  return static_cast<int>(std::clamp<double>(quota + 0.25, 1, threads));
}

int usable_cores() { return cores_within(own_limits().cores); }

}  // namespace ddnls
