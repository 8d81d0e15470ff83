#include "cuda/box_plan.hpp"

#include "engine/tiling.hpp"

namespace ddnls::gpu {
namespace {

int halo_of(const Program& program, int flows, int hop_axis, int axis) {
  if (axis >= program.lattice().dimensions || flows == 0) return 0;
  switch (program.split) {
    case Split::whole:
      return axis == hop_axis ? max_band : 0;
    case Split::bonds:  // windows begin and end between the even bonds
      return 2;
    case Split::kicks:
    case Split::shears:
      return flows;
  }
  unknown_case();
}

}  // namespace

BoxPlan plan_box(const Program& program, int flows, int hop_axis, int number_bytes) {
  const Lattice& lattice = program.lattice();
  BoxPlan plan{};
  plan.number_bytes = number_bytes;
  plan.tables = (traits_of(program.split).hops_have_disorder ? 1 : 0) + program.model.bond_axes();
  for (int axis = 0; axis < max_axes; ++axis)
    plan.halo[axis] = halo_of(program, flows, hop_axis, axis);
  const auto capacity = static_cast<int>(
      shared_limit / ((2 + plan.tables) * static_cast<std::size_t>(number_bytes) + sizeof(int)));

  // Gives an axis the fewest equal tiles of at most that length.
  const auto cut = [&](int axis, int longest) {
    const std::int64_t grain = program.split == Split::bonds && axis < lattice.dimensions ? 2 : 1;
    if (longest < grain) return false;
    const std::int64_t side = lattice.side[axis];
    plan.tiles[axis] = static_cast<int>(ceil_div(side, longest / grain * grain));
    plan.own[axis] = static_cast<int>(round_up(ceil_div(side, plan.tiles[axis]), grain));
    return true;
  };
  // Memory is fetched 32 bytes at a time, so each line of a window loads about three sites more.
  const int last = lattice.dimensions - 1;
  const auto cost = [last](const BoxPlan& p) {
    return static_cast<double>(p.all_tiles()) * p.window_sites() * (1 + 3.0 / p.window(last));
  };
  BoxPlan best{};
  constexpr int longest_outer = 64;
  for (int i = 1; i <= (last > 0 ? longest_outer : 1); ++i) {
    for (int j = 1; j <= (last > 1 ? longest_outer : 1); ++j) {
      const int one = (last + 1) % max_axes;
      const int other = (last + 2) % max_axes;
      if (cut(one, last == 1 ? j : i) && cut(other, last == 1 ? i : j) &&
          cut(last, capacity / (plan.window(one) * plan.window(other)) - 2 * plan.halo[last]) &&
          (best.all_tiles() == 0 || cost(plan) < cost(best)))
        best = plan;
    }
  }
  return best;
}

double box_traffic(const Program& program) {
  const std::vector<Stage>& stages = program.step.stages;
  const bool hops_have_disorder = traits_of(program.split).hops_have_disorder;
  double numbers = stages.size() % 2 == 0 ? 0 : 4;  // the copy back from the spare arrays
  for (const Stage& stage : stages) {
    const BoxPlan plan =
        plan_box(program, flows_in(stage.hop), stage.hop.axis, program.number_bytes());
    const int arrays = 2 + plan.tables + (stage.tier >= 0 && !hops_have_disorder ? 1 : 0);
    numbers += 2 + 1.0 * arrays * plan.all_tiles() * plan.window_sites() /
                       static_cast<double>(program.lattice().sites);
  }
  return numbers * program.number_bytes();
}

}  // namespace ddnls::gpu
