#include "cuda/fused_hops.cuh"
#include "cuda/fused_kernel.hpp"
#include "cuda/fused_probes.cuh"
#include "cuda/fused_rotation.cuh"

/// The block's dynamic shared memory; its type gives the alignment of 16 bytes.
extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

template <Split Kind>
constexpr bool rotates_disorder = !traits_of(Kind).hops_have_disorder;

template <Split Kind>
constexpr bool serves_bonds = traits_of(Kind).serves_bonds;

/// What lies first in shared memory; see FusedPlan.
template <class Real>
struct Header {
  FusedTask<Real> task;
  ProbeRoom room;
};
static_assert(sizeof(Header<double>) <= header_bytes && sizeof(Header<float>) <= header_bytes);

template <class Value>
__device__ __forceinline__ Value* shared_at(int offset) {
  return reinterpret_cast<Value*>(reinterpret_cast<char*>(shared_memory) + offset);
}

/// What the threads of a segment share. It costs them no registers while they step.
struct SegmentRecord {
  std::int64_t orbit;     ///< the chain's first element in the arrays of the orbit
  std::int64_t own;       ///< the chain's number
  std::int64_t first;     ///< see Segment
  std::int64_t exponent;  ///< what the rescaling has taken out
  double floor;
  int size;  ///< 0 if the block has no such segment
  int own_begin;
  int own_end;
  int stores_orbit;
  int largest[2];  ///< biased exponents, which the steps use in turn
};
static_assert(sizeof(SegmentRecord) == record_bytes);

/// The whole block copies them into shared memory.
template <class Value>
__device__ __forceinline__ void share(const Value* values, int count, int offset) {
  const auto words = static_cast<unsigned>(count * sizeof(Value) / sizeof(double2));
  DDNLS_ROLLED
  for (unsigned i = threadIdx.x; i < words; i += blockDim.x)
    shared_at<double2>(offset)[i] = reinterpret_cast<const double2*>(values)[i];
}

/// Fills in the block's task, its stages and its segments' records. Threads without sites stay to
/// the end, for the barriers; they have one more record, which is empty.
template <class Real>
__device__ __forceinline__ void prepare_block(const FusedTask<Real>& common,
                                              const FusedTask<Real>* own, FusedTask<Real>& task) {
  if (own != nullptr) {
    share(own + blockIdx.x, 1, 0);
  } else if (threadIdx.x == 0) {
    task = common;
    task.first_segment += std::int64_t{blockIdx.x} * common.plan.segments_per_block;
  }
  __syncthreads();
  const FusedPlan& plan = task.plan;
  share(task.stages, plan.stages, header_bytes);
  DDNLS_ROLLED
  for (auto i = static_cast<int>(threadIdx.x); i <= plan.segments_per_block;
       i += static_cast<int>(blockDim.x)) {
    SegmentRecord record{};
    if (const std::int64_t index = task.first_segment + i;
        i < plan.segments_per_block && index < task.end_segment) {
      record.own = index / plan.tiling.tiles;
      const std::int64_t realization =
          task.deviations > 1 ? record.own / task.deviations : record.own;
      const Segment segment = plan.tiling.segment(index - record.own * plan.tiling.tiles);
      record.orbit = realization * plan.tiling.lattice.sites;
      record.first = segment.first;
      record.floor = task.floor[realization];
      record.size = static_cast<int>(segment.size);
      record.own_begin = static_cast<int>(segment.own_begin);
      record.own_end = static_cast<int>(segment.own_end);
      record.stores_orbit =
          task.deviations <= 1 || record.own == realization * task.deviations ? 1 : 0;
    }
    shared_at<SegmentRecord>(plan.records_offset)[i] = record;
  }
  __syncthreads();
}

/// The record of this thread's segment, and the number of its run there.
__device__ __forceinline__ SegmentRecord& find_segment(const FusedPlan& plan, Place& place) {
  const auto thread = static_cast<int>(threadIdx.x);
  const int segment =
      static_cast<int>(threadIdx.x / static_cast<unsigned>(plan.threads_per_segment));
  SegmentRecord& record = shared_at<SegmentRecord>(
      plan.records_offset)[segment < plan.segments_per_block ? segment : plan.segments_per_block];
  const int run = thread - segment * plan.threads_per_segment;
  place = {segment, run, record.size, record.size - run * sites_per_thread,
           plan.tiling.tiles == 1 && plan.tiling.lattice.ring()};
  return record;
}

template <bool Bonds, bool Factor, class Real, int Waves>
__device__ __forceinline__ void load_run(const FusedTask<Real>& task, const SegmentRecord& record,
                                         const Place& place, Disorder<Real>& disorder,
                                         Run<Real, Waves>& run) {
  if (place.remaining <= 0) return;
  const std::int64_t sites = task.plan.tiling.lattice.sites;
  const int offset = place.run * sites_per_thread;
  std::int64_t l = image_of(record.first + offset - 1, sites, true).site;
  const Real* const bonds = task.tables.bonds[0];
  const auto bond = [&] { return bonds != nullptr ? bonds[record.orbit + l] : 1; };
  if (Bonds) disorder.bonds[0] = bond();
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    if (i >= place.remaining) continue;
    l = l + 1 < sites ? l + 1 : 0;
    disorder.epsilon[i] = task.epsilon_scale * task.tables.epsilon[record.orbit + l];
    if (Bonds) disorder.bonds[i + 1] = bond();
    if (Factor)
      disorder.factor[i] =
          held_factor(task.tables.table(site_table::beta_factor)[record.orbit + l]);
    run[0][i] = load(task.from.orbit, record.orbit + l);
    if (Waves == 2) run[Waves - 1][i] = load(task.from.deviation, record.own * sites + l);
  }
}

template <class Real, int Waves>
__device__ __forceinline__ void store_run(const FusedTask<Real>& task,
                                          const Run<Real, Waves>& run) {
  Place place{};
  const SegmentRecord& record = find_segment(task.plan, place);
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    const int at = place.run * sites_per_thread + i;
    if (at < record.own_begin || at >= record.own_end) continue;
    const std::int64_t l = record.first + at;
    if (Waves == 1 || record.stores_orbit != 0) store(task.to.orbit, record.orbit + l, run[0][i]);
    if (Waves == 2)
      store(task.to.deviation, record.own * task.plan.tiling.lattice.sites + l, run[Waves - 1][i]);
  }
}

/// Rescales the deviation of a segment that is a whole chain.
template <class Real>
__device__ __forceinline__ void rescale_segment(const FusedPlan& plan, SegmentRecord& record,
                                                const Place& place, int step,
                                                SiteOf<Real> (&deviation)[sites_per_thread]) {
  int exponent = 0;
  DDNLS_UNROLL
  for (int i = 0; i < sites_per_thread; ++i) {
    if (i < place.remaining) exponent = scalar::larger_exponent(exponent, deviation[i]);
  }
  // Within a warp the maximum moves down to the first thread of each segment. A lane whose partner
  // is beyond the warp gets its own value back.
  DDNLS_UNROLL
  for (int distance = 1; distance < warp_size; distance *= 2) {
    const int other = __shfl_down_sync(0xffffffffU, exponent, distance);
    if (place.run + distance < plan.threads_per_segment && other > exponent) exponent = other;
  }
  if (place.remaining > 0 && (place.run == 0 || threadIdx.x % warp_size == 0))
    atomicMax(&record.largest[step & 1], exponent);
  __syncthreads();
  if (place.remaining <= 0) return;
  const int excess = scalar::excess_exponent(record.largest[step & 1]);
  if (place.run == 0) {
    // The barriers of a stage lie between this and both the last and the next use of that place.
    record.largest[~step & 1] = 0;
    record.exponent += excess;
  }
  const Real factor = scalar::shrink_factor<Real>(excess);
  DDNLS_UNROLL
  for (SiteOf<Real>& site : deviation) site = scalar::rescaled(site, factor);
}

/// The number of the step before which the next probe comes, after that one; or the task's end.
template <class Real>
__device__ __forceinline__ int next_stop(const FusedTask<Real>& task, int step) {
  const int probe = step == 0 ? task.probing.first : step + task.probing.period;
  return task.probing.progress != nullptr && probe < task.steps ? probe : task.steps;
}

/// Loads the runs, takes them from that step to the end or to the next probe that must be exact,
/// and stores them. Returns the step reached.
template <class Real, Split Kind, int Waves, Build Which>
__device__ __forceinline__ int take_steps(Header<Real>& header, int step) {
  const FusedTask<Real>& task = header.task;
  const FusedPlan& plan = task.plan;
  Place place{};
  SegmentRecord& record = find_segment(plan, place);
  Disorder<Real> disorder = {};
  Run<Real, Waves> run = {};
  constexpr bool factor = has_feature<Which, site_table::beta_factor>;
  load_run<has_feature<Which, Feature::bonds> && serves_bonds<Kind>, factor>(task, record, place,
                                                                             disorder, run);
  Hopper<Real, Kind, Waves, Which> hopper(shared_at<char>(plan.exchange_offset), plan, place);
  for (;;) {
    for (const int stop = next_stop(task, step); step < stop; ++step) {
      const auto* stage = shared_at<const FusedStage<Real>>(header_bytes);
      const auto* const end = shared_at<const FusedStage<Real>>(plan.records_offset);
      DDNLS_ROLLED
      do {
        if (stage->tier >= 0)
          rotate_run<rotates_disorder<Kind>, Which>(*stage, disorder, task.power, run);
        hopper.apply(*stage, disorder, run);
      } while (++stage != end);
      // The next step begins with the slot that this one has ended with.
      if (Kind == Split::even_odd && plan.stages % 2 != 0) __syncthreads();
      if constexpr (!is_single<Real>) {
        DDNLS_UNROLL
        for (SiteOf<Real>& site : run[0]) site = scalar::flushed(site, record.floor);
      }
      if (Waves == 2 && plan.tiling.tiles == 1)
        rescale_segment<Real>(plan, record, place, step, run[Waves - 1]);
    }
    if constexpr (is_single<Real>) {
      if (step < task.steps && is_surely_quiet<factor>(task, header.room, disorder, run)) continue;
    }
    break;
  }
  store_run(task, run);
  return step;
}

/// A bound above the largest block caps the registers, so that a multiprocessor holds 12 warps.
constexpr int thread_bound(int number_bytes, Split split, int waves, Build build) {
  const int most = most_threads(number_bytes, split, waves, build);
  return waves == 1 && split != Split::whole && most < 12 * warp_size ? 12 * warp_size : most;
}

/// Unless it is told that one block will do, ptxas spills for the sake of more.
template <class Real, Split Kind, int Waves, Build Which>
__global__ void __launch_bounds__(thread_bound(sizeof(Real), Kind, Waves, Which),
                                  Which != Build::plain && Which != Build::large && Waves == 1 ? 1
                                                                                               : 0)
    fused_kernel(const FusedTask<Real> common, const FusedTask<Real>* own) {
  auto& header = *shared_at<Header<Real>>(0);
  FusedTask<Real>& task = header.task;
  prepare_block(common, own, task);
  int step = 0;
  bool alarmed = false;
  do {
    step = take_steps<Real, Kind, Waves, Which>(header, step);
    if (step < task.steps || task.probing.ends_with_one != 0)
      alarmed = passes_threshold<Waves>(task, header.room);
  } while (!alarmed && step < task.steps);

  Place place{};
  if (const SegmentRecord& record = find_segment(task.plan, place);
      Waves == 2 && place.run == 0 && record.exponent != 0)
    task.exponent[record.own] += record.exponent;
  Progress* const progress = task.probing.progress;
  if (threadIdx.x != 0 || progress == nullptr) return;
  progress->spread = task.probing.seen;
  progress->steps = step;
  progress->alarmed = alarmed ? 1 : 0;
}

template <class Real>
using FusedKernel = void (*)(FusedTask<Real>, const FusedTask<Real>*);

template <class Real, Split Kind, int Waves = 1>
FusedKernel<Real> kernel_for(const FusedTask<Real>& task) {
  if constexpr (Waves == 1) {
    if (task.deviations > 0) return kernel_for<Real, Kind, 2>(task);
  }
  if constexpr (Kind != Split::whole) {
    if (task.plan.build == Build::large) return fused_kernel<Real, Kind, Waves, Build::large>;
  }
  if (task.plan.build == Build::factor) return fused_kernel<Real, Kind, Waves, Build::factor>;
  return task.plan.build == Build::plain ? fused_kernel<Real, Kind, Waves, Build::plain>
                                         : fused_kernel<Real, Kind, Waves, Build::general>;
}

template <class Real>
FusedKernel<Real> choose_kernel(const FusedTask<Real>& task) {
  switch (task.plan.split) {
    case Split::whole:
      if constexpr (!is_single<Real>) return kernel_for<Real, Split::whole>(task);
      break;
    case Split::kicks:
      return kernel_for<Real, Split::kicks>(task);
    case Split::even_odd:
      return kernel_for<Real, Split::even_odd>(task);
    case Split::shears:
      return kernel_for<Real, Split::shears>(task);
  }
  unknown_case();
}

}  // namespace

template <class Real>
void launch_fused(const Queue& queue, const FusedTask<Real>& task) {
  const FusedPlan& plan = task.plan;
  queue.launch(choose_kernel(task),
               ceil_div(task.end_segment - task.first_segment, plan.segments_per_block),
               plan.block_threads, plan.shared_bytes, task, nullptr);
}

template <class Real>
void launch_fused(const Queue& queue, const FusedTask<Real>& largest, std::size_t shared_bytes,
                  const FusedTask<Real>* tasks, std::int64_t count) {
  queue.launch(choose_kernel(largest), count, largest.plan.block_threads, shared_bytes, largest,
               tasks);
}

template void launch_fused(const Queue&, const FusedTask<double>&);
template void launch_fused(const Queue&, const FusedTask<float>&);
template void launch_fused(const Queue&, const FusedTask<double>&, std::size_t,
                           const FusedTask<double>*, std::int64_t);
template void launch_fused(const Queue&, const FusedTask<float>&, std::size_t,
                           const FusedTask<float>*, std::int64_t);

}  // namespace ddnls::gpu
