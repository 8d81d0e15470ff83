#include "cuda/fused_plan.hpp"

#include <algorithm>

#include "cuda/box_plan.hpp"
#include "schemes/passes.hpp"

namespace ddnls::gpu {
namespace {

// Realizations that share a program are cut into smaller blocks than the largest, so that a few
// long chains still fill the multiprocessors.
constexpr int tile_threads = 256;
constexpr int usual_threads = 128;

int waves_of(int deviations) { return deviations > 0 ? 2 : 1; }

int most_threads(const Program& program, int deviations, Build build) {
  return gpu::most_threads(program.number_bytes(), program.split, waves_of(deviations), build);
}

/// All but the blocks. Nothing if no fused kernel runs the program.
std::optional<FusedPlan> begin_plan(const Program& program) {
  const std::size_t stage_bytes =
      program.step.stages.size() *
      (program.floats ? sizeof(FusedStage<float>) : sizeof(FusedStage<double>));
  const std::optional<Build> build = build_for(program.model);
  if (!build || !serves(EngineKind::gpu_fused, program.features()) || stage_bytes > shared_limit)
    return std::nullopt;
  FusedPlan plan{};
  plan.split = program.split;
  plan.build = *build;
  plan.stages = static_cast<int>(program.step.stages.size());
  plan.records_offset = header_bytes + static_cast<int>(stage_bytes);
  return plan;
}

/// Returns whether they fit in shared memory.
bool fill_block(const Program& program, int deviations, int segments, FusedPlan& plan) {
  plan.segments_per_block = segments;
  plan.block_threads =
      static_cast<int>(round_up(std::int64_t{segments} * plan.threads_per_segment, warp_size));
  plan.exchange_offset = plan.records_offset + (segments + 1) * record_bytes;
  // Each thread has a cell, and one more holds zeros. E and O pass q and p together.
  const int cell = cell_size(slots_of(plan.split, plan.build)) * waves_of(deviations) *
                   (plan.split == Split::even_odd ? 2 : 1);
  const int numbers = plan.split == Split::whole
                          ? 2 * segments * line_length(plan.threads_per_segment)
                          : cell * (plan.block_threads + 1);
  plan.shared_bytes = plan.exchange_offset + numbers * program.number_bytes();
  return plan.shared_bytes <= shared_limit;
}

}  // namespace

std::optional<Build> build_for(const Model& model) {
  for (const Build build : {Build::plain, Build::general, Build::factor}) {
    if (model.features().within(features_of(build))) return build;
  }
  return std::nullopt;
}

std::optional<FusedPlan> plan_fused(const Program& program, const Device& device,
                                    std::int64_t count, int deviations) {
  constexpr std::int64_t capacity = std::int64_t{tile_threads} * sites_per_thread;
  const std::int64_t sites = program.lattice().sites;
  std::optional<FusedPlan> begun = begin_plan(program);
  if (!begun) return std::nullopt;
  // A deviation is rescaled after each step, which needs all tiles.
  const std::int64_t round =
      deviations > 0 ? 1 : std::max<std::int64_t>(1, 72 / program.step.reach);
  const std::int64_t halo = round_up(round * program.step.reach, Tiling::grain);
  if (sites > capacity && 6 * halo > capacity) return std::nullopt;

  FusedPlan& plan = *begun;
  plan.tiling = cut_into_tiles(program.lattice(), halo, capacity);
  plan.steps_per_round = plan.tiling.tiles > 1 ? static_cast<int>(round) : 0;
  const std::int64_t own_runs = ceil_div(ceil_div(sites, sites_per_thread), plan.tiling.tiles);
  plan.threads_per_segment = static_cast<int>(own_runs + 2 * plan.tiling.halo / sites_per_thread);

  // Take the number of segments that leaves the fewest threads idle, but no multiprocessor.
  const std::int64_t share =
      ceil_div(count * std::max(deviations, 1) * plan.tiling.tiles, device.multiprocessors);
  std::optional<FusedPlan> best;
  const auto use = [](const FusedPlan& p) { return 1.0 * p.segments_per_block / p.block_threads; };
  for (int segments = 1; segments <= share && segments * plan.threads_per_segment <= tile_threads &&
                         fill_block(program, deviations, segments, plan);
       ++segments) {
    const double gain_needed = plan.block_threads > usual_threads ? 1.1 : 1;
    if (!best || use(plan) >= gain_needed * use(*best)) best = plan;
  }
  return best;
}

std::optional<FusedPlan> plan_window(const Program& program, int deviations) {
  std::optional<FusedPlan> plan = begin_plan(program);
  const std::int64_t runs = ceil_div(program.lattice().sites, sites_per_thread);
  if (!plan || deviations > 1) return std::nullopt;
  if (runs > most_threads(program, deviations, plan->build)) plan->build = Build::large;
  if (runs > most_threads(program, deviations, plan->build) ||
      !program.model.features().within(features_of(plan->build)))
    return std::nullopt;
  plan->tiling = {program.lattice(), 1, 0};
  // It may share a launch with the longest segment of its kernel.
  plan->threads_per_segment = most_threads(program, deviations, plan->build);
  if (!fill_block(program, deviations, 1, *plan)) return std::nullopt;
  plan->threads_per_segment = static_cast<int>(runs);
  fill_block(program, deviations, 1, *plan);
  return plan;
}

double estimate_step_seconds(const Program& program, const std::optional<FusedPlan>& plan,
                             const Device& device, std::int64_t count, int deviations) {
  // All other instructions take their turns from the FP32 units.
  const double efficiency = program.floats ? 0.45 : 0.6;
  const double lanes = program.floats ? device.fp32_lanes : device.fp64_lanes;
  const double operations =
      operations_per_site(program, plan ? std::min(deviations, 1) : deviations);
  const auto stages = static_cast<double>(program.step.stages.size());
  if (!plan && program.lattice().stencil != nullptr && !program.dense()) {
    // Each entry of each pass is a few loads, and a launch or a barrier lies between two passes.
    const auto passes = static_cast<double>(passes_of(program, program.stages<double>()).size());
    const bool small =
        !program.model.is_open() &&
        program.lattice().sites * (1 + deviations) * copies_of_a_wave(program) < 3000;
    const double busy =
        small ? std::min(1.0, static_cast<double>(count) / device.multiprocessors) : 1;
    return passes * (small ? 3e-7 : 3e-6) + static_cast<double>(program.lattice().sites * count) *
                                                2 * operations /
                                                (busy * device.flops(std::min(lanes, 8.0)));
  }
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
      ceil_div(count * std::max(deviations, 1) * plan->tiling.tiles, plan->segments_per_block);
  // A multiprocessor needs about four warps to keep its units busy.
  const std::int64_t threads = std::max<std::int64_t>(
      usual_threads, ceil_div(blocks, device.multiprocessors) * plan->block_threads);
  constexpr double cycles_per_stage = 300;  // barriers and shared memory
  const double cycles =
      static_cast<double>(threads) * sites_per_thread * operations / lanes / efficiency;
  return (cycles + stages * cycles_per_stage) / device.clock;
}

}  // namespace ddnls::gpu
