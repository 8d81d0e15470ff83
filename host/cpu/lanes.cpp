#include "cpu/lanes.hpp"

#include <unistd.h>

#include <algorithm>

#include "model/geometry.hpp"

namespace ddnls::cpu {
namespace {

/// How many rows of its own a lane needs, to lend them to its neighbours or to its mirror image.
std::int64_t fewest_rows(const Program& program) {
  // The other flows of a box look only one site ahead.
  if (program.lattice().dimensions > 1 && program.split != Split::whole) return 1;
  switch (program.split) {
    case Split::bonds:
      return 2;
    case Split::kicks:
    case Split::shears:
      return 4;
    case Split::whole: {
      std::int64_t rows = 4;
      for (const Stage& stage : program.step.stages)
        rows = std::max<std::int64_t>(rows, stage.hop.band);
      return rows;
    }
  }
  unknown_case();
}

}  // namespace

Layout lay_out(const Program& program, std::int64_t sites, int lanes, int spread) {
  // With an even number of rows, a row has the same bond parity in every lane.
  const std::int64_t stride = traits_of(program.split).needs_alternating_bonds ? 2 : 1;
  const std::int64_t fewest = fewest_rows(program);
  for (std::int64_t rows = round_up(ceil_div(sites, spread), stride);; rows += stride) {
    const Layout layout{sites, rows, lanes, static_cast<int>(ceil_div(sites, rows))};
    if (layout.lanes_per_chain == 1 || layout.last_rows() >= fewest) return layout;
  }
}

Lanes::Lanes(const Layout& layout, bool ring) : layout(layout), ring(ring) {
  const int width = layout.lanes_per_chain;
  for (int lane = 0; lane < layout.lanes; ++lane) {
    const bool used = lane < layout.chains() * width;
    const bool first = used && lane % width == 0;
    const bool last = used && lane % width == width - 1;
    first_lane[lane] = first ? 1 : 0;
    last_lane[lane] = last ? 1 : 0;
    left_lane[lane] = !used ? lane : first ? lane + width - 1 : lane - 1;
    right_lane[lane] = !used ? lane : last ? lane - width + 1 : lane + 1;
  }
}

int largest_exponent(const PerLane<double>& largest, int first_lane, int count) {
  int exponent = 0;
  for (int lane = first_lane; lane < first_lane + count; ++lane) {
    exponent = std::max(exponent, scalar::biased_exponent(largest[lane]));
  }
  return exponent;
}

std::int64_t cache_bytes(int level) {
  std::int64_t bytes = level == 1 ? 32768 : 524288;
#ifdef _SC_LEVEL1_DCACHE_SIZE
  bytes = std::max<std::int64_t>(
      bytes, sysconf(level == 1 ? _SC_LEVEL1_DCACHE_SIZE : _SC_LEVEL2_CACHE_SIZE));
#endif
  return bytes;
}

}  // namespace ddnls::cpu
