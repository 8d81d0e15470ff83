#include "model/lattice.hpp"

#include <algorithm>

namespace ddnls {

Region Lattice::around(std::int64_t l, std::int64_t most_sites) const {
  Region region = whole();
  const auto cut_to = [&](std::int64_t longest) {
    for (int axis = 0; axis < dimensions; ++axis)
      region[axis].sites = std::min(side[axis], longest);
    return sites_in(region);
  };
  std::int64_t longest = most_sites / 2 * 2;
  while (longest > 2 && cut_to(longest) > most_sites) longest -= 2;
  cut_to(longest);
  for (int axis = 0; axis < dimensions; ++axis) {
    Span& span = region[axis];
    span.first = std::clamp<std::int64_t>((point(l).at[axis] - span.sites / 2) / 2 * 2, 0,
                                          side[axis] - span.sites);
  }
  return region;
}

}  // namespace ddnls
