#include "cuda/fused_hops.cuh"
#include "cuda/fused_kernel.hpp"

/// The block's dynamic shared memory; its type gives the alignment of 16 bytes.
extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

/// Every thread takes the same tier, so this choice never diverges.
template <int Waves, int Tier = 0, class Real>
__device__ __forceinline__ void rotate_in_tier(const BasicStage<Real>& stage,
                                               const PerSite<Real>& x, Run<Real, Waves>& run) {
  if constexpr (Tier < widest_tier<Real>) {
    if (stage.tier > Tier) return rotate_in_tier<Waves, Tier + 1>(stage, x, run);
  }
  scalar::rotate_small_angles<sites_per_thread, tan_degree<Real, Tier>, sin_degree<Real, Tier>,
                              Waves == 2>(stage.rotation, x, run[0], run[Waves - 1]);
}

template <bool WithDisorder, int Waves, class Real>
__device__ __forceinline__ void rotate_run(const BasicStage<Real>& stage,
                                           const PerSite<Real>& epsilon,
                                           const OnSite<Real>& on_site, Run<Real, Waves>& run) {
  PerSite<Real> x;
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    x[i] = scalar::frequency(
        scalar::flush_for_rotation<Waves == 2>(run[0][i], run[Waves - 1][i], on_site.floor),
        WithDisorder ? epsilon[i] : Numbers<Real>::idle_frequency, on_site.strength);
  }
  // Testing here, before the choice of the tier, saves a flag and a branch.
  PerSite<Real> square;
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) square[i] = x[i] * x[i];
  if (scalar::all_below_two(square)) return rotate_in_tier<Waves>(stage, x, run);
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    scalar::rotate_any_angle<Waves == 2>(stage.rotation, x[i], run[0][i], run[Waves - 1][i]);
  }
}

/// Rescales the deviation of a window that is a whole chain, and returns the exponent taken out.
/// `largest` has two places for each window, both zero at first, which the steps use in turn.
template <class Real>
__device__ __forceinline__ int rescale_window(const FusedPlan& plan, const Place& place, int step,
                                              int* largest,
                                              SiteOf<Real> (&deviation)[sites_per_thread]) {
  int exponent = 0;
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    if (i < place.remaining) exponent = scalar::larger_exponent(exponent, deviation[i]);
  }
  // Within a warp the maximum moves down to the first thread of each window. A lane whose partner
  // is beyond the warp gets its own value back.
  DDNLS_UNROLL
  for (int distance = 1; distance < warp_size; distance *= 2) {
    const int other = __shfl_down_sync(0xffffffffU, exponent, distance);
    if (place.run + distance < plan.threads_per_window && other > exponent) exponent = other;
  }
  const bool present = place.window < plan.windows_per_block;
  const int own = 2 * place.window + step % 2;
  if (present && (place.run == 0 || threadIdx.x % warp_size == 0))
    atomicMax(largest + own, exponent);
  __syncthreads();
  if (!present) return 0;
  // The barriers of a stage lie between this and both the last and the next use of the other place.
  if (place.run == 0) largest[own ^ 1] = 0;

  const int excess = scalar::excess_exponent(largest[own]);
  const Real factor = scalar::shrink_factor<Real>(excess);
  DDNLS_UNROLL
  for (SiteOf<Real>& site : deviation) site = scalar::rescaled(site, factor);
  return excess;
}

/// Copies the stages to shared memory and zeroes the exponents.
template <class Real>
__device__ void prepare_block(const FusedLaunch<Real>& launch, int* largest) {
  const auto* const from = reinterpret_cast<const double2*>(launch.stages);
  const auto words =
      static_cast<unsigned>(launch.plan.stages * sizeof(BasicStage<Real>) / sizeof(double2));
  for (unsigned i = threadIdx.x; i < words; i += blockDim.x) {
    memcpy(shared_memory + i, from + i, sizeof(double2));
  }
  const auto exponents = static_cast<unsigned>(2 * launch.plan.windows_per_block);
  for (unsigned i = threadIdx.x; i < exponents; i += blockDim.x) largest[i] = 0;
  __syncthreads();
}

template <Split Kind>
constexpr bool rotates_disorder = !traits_of(Kind).hops_have_disorder;

/// A bound above the largest block caps the registers, so that a multiprocessor holds 12 warps. A
/// deviation or a band would spill.
constexpr int thread_bound(Split split, int waves) {
  return waves == 1 && split != Split::whole ? 12 * warp_size : most_threads;
}

template <class Real, Split Kind, int Waves>
__global__ void __launch_bounds__(thread_bound(Kind, Waves))
    fused_kernel(const FusedLaunch<Real> launch) {
  const FusedPlan& plan = launch.plan;
  const BasicBatch<Real>& batch = launch.batch;
  auto* const shared = reinterpret_cast<char*>(shared_memory);
  const auto* const stages = reinterpret_cast<const BasicStage<Real>*>(shared);
  auto* const largest = reinterpret_cast<int*>(shared + plan.exponents_offset);
  prepare_block(launch, largest);

  // Threads without sites stay to the end, for the barriers.
  Place place{};
  place.window = static_cast<int>(threadIdx.x) / plan.threads_per_window;
  place.run = static_cast<int>(threadIdx.x) % plan.threads_per_window;
  const std::int64_t index =
      launch.first_window + std::int64_t{blockIdx.x} * plan.windows_per_block + place.window;
  const bool present = place.window < plan.windows_per_block && index < launch.end_window;
  const std::int64_t own = index / plan.tiling.tiles;
  const std::int64_t realization = Waves == 2 ? own / batch.deviations : own;
  const Window window = plan.tiling.window(index % plan.tiling.tiles);
  const bool whole_chain = plan.tiling.tiles == 1;
  const int first = place.run * sites_per_thread;
  place.window_size = present ? static_cast<int>(window.size) : 0;
  place.remaining = place.window_size - first;
  place.ring = whole_chain && plan.tiling.lattice.ring();

  const std::int64_t chain = realization * plan.tiling.lattice.sites;
  const std::int64_t own_chain = own * plan.tiling.lattice.sites;
  PerSite<Real> epsilon = {};
  Run<Real, Waves> run = {};
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    if (i >= place.remaining) continue;
    const std::int64_t l = image_of(window.first + first + i, plan.tiling.lattice.sites, true).site;
    epsilon[i] = launch.epsilon_scale * batch.epsilon[chain + l];
    run[0][i] = {batch.state.orbit.q[chain + l], batch.state.orbit.p[chain + l]};
    if (Waves == 2)
      run[Waves - 1][i] = {batch.state.deviation.q[own_chain + l],
                           batch.state.deviation.p[own_chain + l]};
  }
  [[maybe_unused]] const double floor = !is_single<Real> && present ? batch.floor[realization] : 0;

  Hopper<Real, Kind, Waves> hopper(shared + plan.exchange_offset, plan, place);
  std::int64_t exponent = 0;
  for (int step = 0; step < launch.steps; ++step) {
    const BasicStage<Real>* stage = stages;
    for (int left = plan.stages; left > 0; --left, ++stage) {
      if (stage->tier >= 0)
        rotate_run<rotates_disorder<Kind>, Waves>(*stage, epsilon, launch.on_site, run);
      hopper.apply(stage->hop, epsilon, run);
    }
    if constexpr (!is_single<Real>) {
      DDNLS_UNROLL
      for (SiteOf<Real>& site : run[0]) site = scalar::flushed(site, floor);
    }
    if (Waves == 2 && whole_chain) {
      exponent += rescale_window<Real>(plan, place, step, largest, run[Waves - 1]);
    }
  }

  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    if (i >= place.remaining || first + i < window.own_begin || first + i >= window.own_end)
      continue;
    const std::int64_t l = window.first + first + i;
    if (Waves == 1 || own_chain == chain * batch.deviations) {
      launch.to.orbit.q[chain + l] = run[0][i].q;
      launch.to.orbit.p[chain + l] = run[0][i].p;
    }
    if (Waves == 1) continue;
    launch.to.deviation.q[own_chain + l] = run[Waves - 1][i].q;
    launch.to.deviation.p[own_chain + l] = run[Waves - 1][i].p;
  }
  if (Waves == 2 && whole_chain && present && place.run == 0) batch.exponent[own] += exponent;
}

template <class Real, int Waves>
auto choose_kernel(Split split) -> void (*)(FusedLaunch<Real>) {
  switch (split) {
    case Split::whole:
      if constexpr (!is_single<Real>) return fused_kernel<Real, Split::whole, Waves>;
      break;
    case Split::kicks:
      return fused_kernel<Real, Split::kicks, Waves>;
    case Split::bonds:
      return fused_kernel<Real, Split::bonds, Waves>;
    case Split::shears:
      return fused_kernel<Real, Split::shears, Waves>;
  }
  unknown_case();
}

}  // namespace

template <class Real>
void launch_fused(const Queue& queue, Split split, const FusedLaunch<Real>& launch) {
  const FusedPlan& plan = launch.plan;
  queue.launch(
      launch.batch.deviations > 0 ? choose_kernel<Real, 2>(split) : choose_kernel<Real, 1>(split),
      ceil_div(launch.end_window - launch.first_window, plan.windows_per_block), plan.block_threads,
      plan.shared_bytes, launch);
}

template void launch_fused(const Queue&, Split, const FusedLaunch<double>&);
template void launch_fused(const Queue&, Split, const FusedLaunch<float>&);

}  // namespace ddnls::gpu
