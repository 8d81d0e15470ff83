#pragma once

#include "ddnls/options.hpp"

namespace ddnls {

/// Bytes: the physical memory, or less where a batch job's control group or a ulimit says so.
double usable_memory();

/// OMP_NUM_THREADS, or else the cores that the process may run on, as far as a quota of so many
/// allows.
int cores_within(double quota);

/// The same, within its control group's quota.
int usable_cores();

inline int threads_for(const Execution& execution) {
  return static_cast<int>(execution.threads ? *execution.threads : usable_cores());
}

}  // namespace ddnls
