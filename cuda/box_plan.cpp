#include "cuda/box_plan.hpp"

#include <cmath>

#include "engine/tiling.hpp"

namespace ddnls::gpu {

BoxPlan plan_box(const Program& program, int flows, int number_bytes) {
  const Lattice& lattice = program.lattice();
  const int last = lattice.dimensions - 1;
  // Under E and O, segments begin and end between the even bonds.
  BoxPlan plan{
      {1, 1, 1}, {1, 1, 1}, {1, 1, 1}, program.split == Split::even_odd && flows > 0 ? 2 : flows};

  // Gives an axis the fewest equal tiles whose segments have at most so many strips.
  const auto cut = [&](int axis, int most) {
    const int width = strip_side(lattice.dimensions, axis);
    if (most * width <= 2 * plan.halo) return false;
    const std::int64_t side = lattice.side[axis];
    const std::int64_t tiles = ceil_div(side, most * width - 2 * plan.halo);
    plan.strips[axis] =
        static_cast<int>(ceil_div(ceil_div(side, tiles) + std::int64_t{2} * plan.halo, width));
    plan.own[axis] = plan.strips[axis] * width - 2 * plan.halo;
    plan.tiles[axis] = static_cast<int>(ceil_div(side, plan.own[axis]));
    return true;
  };
  const int most = box_threads(lattice.dimensions, number_bytes);
  BoxPlan best{};
  double least = HUGE_VAL;
  for (int i = 1; i <= most; ++i) {
    for (int j = 1; j <= (last == 2 ? most / i : 1); ++j) {
      if (!cut(0, i) || (last == 2 && !cut(1, j)) || !cut(last, most / (i * j))) continue;
      // Memory is fetched 32 bytes at a time, so each line of a segment loads about three sites
      // more.
      const double cost = 1.0 * plan.tiles[0] * plan.tiles[1] * plan.tiles[2] * plan.threads() *
                          (1 + 1.5 / plan.strips[last]);
      if (cost >= least) continue;
      least = cost;
      best = plan;
    }
  }
  for (int axis = 0; axis < max_axes; ++axis) {
    best.by_strips[axis] = Divisor(best.strips[axis]);
    best.by_tiles[axis] = Divisor(best.tiles[axis]);
  }
  best.by_all_tiles = Divisor(best.all_tiles());
  return best;
}

double box_traffic(const Program& program) {
  const Lattice& lattice = program.lattice();
  const std::vector<Stage>& stages = program.step.stages;
  double numbers = stages.size() % 2 == 0 ? 0 : 4;  // the copy back from the spare arrays
  for (const Stage& stage : stages) {
    const BoxPlan plan = plan_box(program, flows_in(stage.hop), program.number_bytes());
    numbers += 2 + (2.0 + program.model.table_count()) * plan.all_tiles() * plan.threads() *
                       strip_sites(lattice.dimensions) / static_cast<double>(lattice.sites);
  }
  return numbers * program.number_bytes();
}

}  // namespace ddnls::gpu
