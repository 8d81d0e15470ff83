#include "cuda/fused_plan.hpp"

#include <algorithm>

#include "cuda/box_plan.hpp"

namespace ddnls::gpu {
namespace {

constexpr std::int64_t capacity = std::int64_t{most_threads} * sites_per_thread;
constexpr int usual_threads = 128;

std::int64_t exchange_bytes(const Program& program, int deviations, const FusedPlan& plan) {
  const std::int64_t site = std::int64_t{2} * program.number_bytes();
  // Both ends of each run and wave, and of one more run, which holds zeros.
  const std::int64_t ends = std::int64_t{2} * (deviations > 0 ? 2 : 1) * (plan.block_threads + 1);
  switch (program.split) {
    case Split::whole:
      return site * plan.windows_per_block * line_length(plan.threads_per_window);
    case Split::kicks:
    case Split::shears:
      return ends * kick_slots * site / 2;
    case Split::bonds:
      return ends * bond_slots * site;
  }
  unknown_case();
}

}  // namespace

std::optional<FusedPlan> plan_fused(const Program& program, const Device& device,
                                    std::int64_t count, int deviations) {
  if (program.dense() || !program.model.simple_chain() || !program.model.nonlinearity.cubic())
    return std::nullopt;
  const std::int64_t sites = program.lattice().sites;
  // A deviation is rescaled after each step, which needs all tiles.
  const std::int64_t round =
      deviations > 0 ? 1 : std::max<std::int64_t>(1, 72 / program.step.reach);
  const std::int64_t halo = round_up(round * program.step.reach, Tiling::grain);
  const auto stage_bytes = static_cast<std::int64_t>(
      program.step.stages.size() * (program.floats ? sizeof(BasicStage<float>) : sizeof(Stage)));
  if ((sites > capacity && 6 * halo > capacity) || stage_bytes > shared_limit) return std::nullopt;

  FusedPlan plan{};
  plan.tiling = cut_into_tiles(program.lattice(), halo, capacity);
  plan.tail = static_cast<int>((sites - 1) % sites_per_thread) + 1;
  plan.stages = static_cast<int>(program.step.stages.size());
  plan.steps_per_round = plan.tiling.tiles > 1 ? static_cast<int>(round) : 0;
  const std::int64_t own_runs = ceil_div(ceil_div(sites, sites_per_thread), plan.tiling.tiles);
  plan.threads_per_window = static_cast<int>(own_runs + 2 * plan.tiling.halo / sites_per_thread);

  // Take the number of windows that leaves the fewest threads idle, but no multiprocessor.
  const std::int64_t share =
      ceil_div(count * std::max(deviations, 1) * plan.tiling.tiles, device.multiprocessors);
  std::optional<FusedPlan> best;
  const auto use = [](const FusedPlan& p) { return 1.0 * p.windows_per_block / p.block_threads; };
  for (int windows = 1; windows <= share && windows * plan.threads_per_window <= most_threads;
       ++windows) {
    plan.windows_per_block = windows;
    plan.block_threads =
        static_cast<int>(round_up(std::int64_t{windows} * plan.threads_per_window, warp_size));
    plan.exponents_offset = static_cast<int>(stage_bytes);
    plan.exchange_offset = static_cast<int>(stage_bytes + round_up(std::int64_t{8} * windows, 32));
    const std::int64_t bytes = plan.exchange_offset + exchange_bytes(program, deviations, plan);
    if (bytes > shared_limit) break;
    plan.shared_bytes = bytes;
    const double gain_needed = plan.block_threads > usual_threads ? 1.1 : 1;
    if (!best || use(plan) >= gain_needed * use(*best)) best = plan;
  }
  return best;
}

double estimate_step_seconds(const Program& program, const std::optional<FusedPlan>& plan,
                             const Device& device, std::int64_t count, int deviations) {
  // All other instructions take their turns from the FP32 units.
  const double efficiency = program.floats ? 0.45 : 0.6;
  const double lanes = program.floats ? device.fp32_lanes : device.fp64_lanes;
  const double operations =
      operations_per_site(program, plan ? std::min(deviations, 1) : deviations);
  const auto stages = static_cast<double>(program.step.stages.size());
  if (!plan) {
    constexpr double seconds_per_stage = 1e-5;  // a few kernels
    constexpr double bytes_per_second = 5e11;
    const double bytes =
        needs_box_kernel(program) ? box_traffic(program) : stages * 14 * program.number_bytes();
    const double traffic = bytes * (1 + deviations) / bytes_per_second;
    const double arithmetic = 2 * operations / (efficiency * device.flops(lanes));
    return stages * seconds_per_stage +
           static_cast<double>(program.lattice().sites * count) * std::max(traffic, arithmetic);
  }
  const std::int64_t blocks =
      ceil_div(count * std::max(deviations, 1) * plan->tiling.tiles, plan->windows_per_block);
  // A multiprocessor needs about four warps to keep its units busy.
  const std::int64_t threads = std::max<std::int64_t>(
      usual_threads, ceil_div(blocks, device.multiprocessors) * plan->block_threads);
  constexpr double cycles_per_stage = 300;  // barriers and shared memory
  const double cycles =
      static_cast<double>(threads) * sites_per_thread * operations / lanes / efficiency;
  return (cycles + stages * cycles_per_stage) / device.clock;
}

}  // namespace ddnls::gpu
