#include "model/lattice.hpp"

#include <algorithm>

namespace ddnls {

std::vector<Lattice::ArrayAxis> Lattice::array_axes() const {
  if (is_matrix() || (dimensions == 1 && places == 1)) return {{"site", sites}};
  std::vector<ArrayAxis> axes(dimensions);
  for (int axis = 0; axis < dimensions; ++axis) axes[axis] = {axis_names[axis], side[axis]};
  if (places > 1) axes.push_back({"place", places});
  return axes;
}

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
    // It begins at an even cell, which must not leave l out of a span of two.
    const std::int64_t before = span.sites > 2 ? span.sites / 2 : 0;
    span.first =
        std::clamp<std::int64_t>((point(l).at[axis] - before) / 2 * 2, 0, side[axis] - span.sites);
  }
  return region;
}

}  // namespace ddnls
