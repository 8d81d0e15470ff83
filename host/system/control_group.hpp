#pragma once

// The limits that a batch system or a container sets through Linux's control groups.

#include <cmath>
#include <filesystem>

namespace ddnls {

struct GroupLimits {
  double bytes = HUGE_VAL;
  double cores = HUGE_VAL;            ///< processor time over elapsed time
  std::filesystem::path cores_group;  ///< the group that sets that, for all its processes together
};

/// The tightest limits of this process's groups and of their parents, in version 1 or 2. `root`
/// holds /proc and /sys.
GroupLimits group_limits(const std::filesystem::path& root = "/");

}  // namespace ddnls
