#include "cpu/lanes.hpp"

#include <unistd.h>

#include "engine/tiling.hpp"

namespace ddnls::cpu {
namespace {

/// How many rows of its own a lane needs, to lend them to its neighbours or to its mirror image.
std::int64_t fewest_rows(const Program& program) {
  // The other flows of a box look only one site ahead.
  if (program.lattice().dimensions > 1 && program.split != Split::whole) return 1;
  switch (program.split) {
    case Split::even_odd:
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

Layout best_layout(const Program& program, std::int64_t sites, int lanes, std::int64_t count,
                   int threads, std::int64_t seam_rows,
                   const std::function<bool(const Layout&)>& leaves_cache) {
  const auto cost = [&](const Layout& layout) {
    const std::int64_t turns = ceil_div(ceil_div(count, layout.chains()), threads);
    return (leaves_cache(layout) ? 1.3 : 1) *
           static_cast<double>(turns * (layout.rows + seam_rows));
  };
  Layout best = lay_out(program, sites, lanes, lanes);
  for (int spread = lanes / 2; spread >= 1; spread /= 2) {
    const Layout layout = lay_out(program, sites, lanes, spread);
    if (cost(layout) < cost(best)) best = layout;
  }
  return best;
}

template <class Real>
Lanes<Real>::Lanes(const Layout& layout, bool ring) : layout(layout), ring(ring) {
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

template struct Lanes<double>;
template struct Lanes<float>;

std::int64_t cache_bytes(int level) {
  // Asking can take microseconds in a virtual machine.
  static const std::array<std::int64_t, 2> sizes = [] {
    std::array<std::int64_t, 2> bytes{32768, 524288};
#ifdef _SC_LEVEL1_DCACHE_SIZE
    bytes[0] = std::max<std::int64_t>(bytes[0], sysconf(_SC_LEVEL1_DCACHE_SIZE));
    bytes[1] = std::max<std::int64_t>(bytes[1], sysconf(_SC_LEVEL2_CACHE_SIZE));
#endif
    return bytes;
  }();
  return sizes.at(level - 1);
}

}  // namespace ddnls::cpu
