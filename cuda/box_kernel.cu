// One kernel for a stage of any split, on any lattice, with any bonds and any power. It is bound by
// memory, so the choices that it makes as it runs cost little. All threads make them alike.

#include "cuda/box_kernel.hpp"
#include "cuda/rotate_site.cuh"

extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

template <class Real>
struct BoxLaunch {
  BasicStage<Real> stage;
  BoxPlan plan;
  BasicBatch<Real> batch;
  BasicWaves<Real> to;
  OnSiteFlow<Real> on_site;
  Split split;
  Flush flush;
  int first_bond_table;
  std::int64_t first_block;
};

/// A block's window in shared memory. Its last axis runs fastest, as the lattice's does.
template <class Real>
struct BoxWindow {
  __device__ BoxWindow(const BoxPlan& plan, char* shared)
      : sites(plan.window_sites()),
        stride{plan.window(1) * plan.window(2), plan.window(2), 1},
        q(reinterpret_cast<Real*>(shared)),
        p(q + sites),
        site(reinterpret_cast<int*>(table(plan.tables))) {}

  [[nodiscard]] __device__ Real* table(int number) const {
    return p + std::ptrdiff_t{sites} * (1 + number);
  }
  [[nodiscard]] __device__ BasicWave<Real> wave() const { return {q, p}; }
  /// Along an axis, counted from the tile's first own site.
  [[nodiscard]] __device__ int place(const BoxPlan& plan, int i, int axis) const {
    return static_cast<int>(static_cast<unsigned>(i) / stride[axis] % plan.window(axis)) -
           plan.halo[axis];
  }

  int sites;
  int stride[max_axes];
  Real* q;
  Real* p;
  int* site;  ///< its number in the lattice, or -1 for a zero beyond a fixed end
};

/// Calls visit(i) for this thread's share of first ... end - 1.
template <class Visit>
__device__ __forceinline__ void for_share(int first, int end, const Visit& visit) {
  DDNLS_ROLLED
  for (int i = first + static_cast<int>(threadIdx.x); i < end; i += box_threads) visit(i);
}

/// Loads the window and takes it through the stage's rotation. `chain` is the realization's first
/// element, and `own_chain` that of the block's wave.
template <class Real>
__device__ __forceinline__ void load_window(const BoxLaunch<Real>& launch,
                                            const BoxWindow<Real>& window,
                                            const int (&corner)[max_axes], std::int64_t chain,
                                            std::int64_t own_chain, bool of_deviation) {
  const BasicBatch<Real>& batch = launch.batch;
  const Lattice& lattice = batch.shape.lattice;
  for_share(0, window.sites, [&](int i) {
    int l = 0;
    int sign = 1;
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      // 64 bits, since a mirror doubles the length.
      const Image<std::int64_t> image = image_of<std::int64_t>(
          corner[axis] + window.place(launch.plan, i, axis), lattice.side[axis], lattice.ring());
      l = static_cast<int>(l * lattice.side[axis] + image.site);
      // Only the H flow looks past the zeros at a fixed end, to the mirror images.
      sign = image.sign > 0 ? sign : image.sign < 0 ? -sign : 0;
    }
    const std::int64_t at = chain + l;
    scalar::SiteOf<Real> site{0, 0};
    if (sign != 0) {
      site = load(batch.state.orbit, at);
      const scalar::SiteOf<Real> deviation =
          of_deviation ? load(batch.state.deviation, own_chain + l) : site;
      const BasicRotation<Real>& rotation = launch.stage.rotation;
      if (launch.stage.tier < 0) {
        site = deviation;
      } else if (of_deviation) {
        site = SiteRotation<true, Real>(rotation, launch.on_site, batch.epsilon, at, site)
                   .of_deviation(deviation);
      } else {
        site =
            SiteRotation<false, Real>(rotation, launch.on_site, batch.epsilon, at, site).of_orbit();
      }
      site = scalar::scaled(site, Real(sign > 0 ? 1 : -1));
    }
    window.q[i] = site.q;
    window.p[i] = site.p;
    window.site[i] = sign != 0 ? l : -1;
    if (launch.first_bond_table > 0) window.table(0)[i] = sign != 0 ? batch.epsilon[at] : 0;
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      if (batch.bonds[axis] != nullptr)
        window.table(launch.first_bond_table + axis)[i] = sign != 0 ? batch.bonds[axis][at] : 0;
    }
  });
}

/// B, C, Q or P. At the window's ends, a site may take one of another line for its neighbour.
template <class Real>
__device__ __forceinline__ void shear_window(const BoxLaunch<Real>& launch,
                                             const BoxWindow<Real>& window, bool of_q, Real h) {
  const int dimensions = launch.batch.shape.lattice.dimensions;
  const Real* const from = of_q ? window.p : window.q;
  Real* const to = of_q ? window.q : window.p;
  for_share(window.stride[0], window.sites - window.stride[0], [&](int i) {
    if (window.site[i] < 0) return;
    Real pull = 0;  // adding to it rounds nothing
    DDNLS_UNROLL
    for (int axis = max_axes - 1; axis >= 0; --axis) {
      if (axis >= dimensions) continue;
      const int before = i - window.stride[axis];
      const int after = i + window.stride[axis];
      const Real* const bonds = window.table(launch.first_bond_table + axis);
      pull = launch.batch.bonds[0] != nullptr
                 ? scalar::add_bonds(pull, bonds[before], from[before], bonds[i], from[after])
                 : scalar::add_neighbours(pull, from[before], from[after]);
    }
    if (launch.first_bond_table > 0) pull = scalar::neg_mul_add(window.table(0)[i], from[i], pull);
    to[i] = scalar::mul_add(of_q ? -h : h, pull, to[i]);
  });
}

/// E or O along the axis of that stride.
template <class Real>
__device__ __forceinline__ void rotate_window_bonds(const BoxWindow<Real>& window, int stride,
                                                    int parity, const scalar::ShearsOf<Real>& by) {
  for_share(0, window.sites / 2 - parity * stride, [&](int bond) {
    const int i = bond + (static_cast<int>(static_cast<unsigned>(bond) / stride) + parity) * stride;
    const int j = i + stride;
    if (window.site[i] < 0 || window.site[j] < 0) return;
    scalar::SiteOf<Real> left{window.q[i], window.p[i]};
    scalar::SiteOf<Real> right{window.q[j], window.p[j]};
    scalar::rotate_bond(left, right, by);
    store(window.wave(), i, left);
    store(window.wave(), j, right);
  });
}

/// The hops that work in place, each followed by a barrier.
template <class Real>
__device__ __forceinline__ void hop_window(const BoxLaunch<Real>& launch,
                                           const BoxWindow<Real>& window) {
  const BasicHop<Real>& hop = launch.stage.hop;
  switch (launch.split) {
    case Split::whole:  // as the tile is stored
      return;
    case Split::kicks:
    case Split::shears:
      DDNLS_ROLLED
      for (int i = 0; i < max_shears; ++i) {
        if (hop.c[i] == 0) continue;
        shear_window(launch, window, i % 2 == 0, hop.c[i]);
        __syncthreads();
      }
      return;
    case Split::bonds:
      DDNLS_UNROLL
      for (int axis = max_axes - 1; axis >= 0; --axis) {
        DDNLS_ROLLED
        for (std::size_t i = 0; i < 3; ++i) {
          if (hop.c[2 * i + 1] == 0 || axis >= launch.batch.shape.lattice.dimensions) continue;
          rotate_window_bonds(window, window.stride[axis], i == 1 ? 1 : 0,
                              {hop.c[2 * i], hop.c[2 * i + 1]});
          __syncthreads();
        }
      }
      return;
  }
}

template <class Real>
__global__ void __launch_bounds__(box_threads) box_kernel(const BoxLaunch<Real> launch) {
  const BoxPlan& plan = launch.plan;
  const BasicBatch<Real>& batch = launch.batch;
  const Lattice& lattice = batch.shape.lattice;
  const std::int64_t block = launch.first_block + blockIdx.x;
  const std::int64_t wave = block / plan.all_tiles();
  const bool of_deviation = wave >= batch.shape.count;
  const std::int64_t own = of_deviation ? wave - batch.shape.count : wave;
  const std::int64_t realization = of_deviation ? own / batch.deviations : own;
  const std::int64_t chain = realization * lattice.sites;
  auto tile = static_cast<unsigned>(block - wave * plan.all_tiles());
  int corner[max_axes];
  DDNLS_UNROLL
  for (int axis = max_axes - 1; axis >= 0; --axis) {
    corner[axis] = static_cast<int>(tile % plan.tiles[axis]) * plan.own[axis];
    tile /= plan.tiles[axis];
  }

  const BoxWindow<Real> window(plan, reinterpret_cast<char*>(shared_memory));
  load_window(launch, window, corner, chain, own * lattice.sites, of_deviation);
  __syncthreads();
  hop_window(launch, window);

  [[maybe_unused]] const BasicHop<Real>& hop = launch.stage.hop;
  [[maybe_unused]] const bool flushes =
      of_deviation ? launch.flush == Flush::both : launch.flush != Flush::none;
  for_share(0, window.sites, [&](int i) {
    DDNLS_UNROLL
    for (int axis = 0; axis < max_axes; ++axis) {
      const int place = window.place(plan, i, axis);
      if (place < 0 || place >= plan.own[axis] || corner[axis] + place >= lattice.side[axis])
        return;
    }
    scalar::SiteOf<Real> site{window.q[i], window.p[i]};
    if constexpr (!is_single<Real>) {
      if (launch.split == Split::whole && hop.band > 0) {
        const int stride = hop.axis == 0 ? window.stride[0] : hop.axis == 1 ? window.stride[1] : 1;
        scalar::apply_band<1>(
            hop, max_band, [&](int offset) { return load(window.wave(), i + offset * stride); },
            &site);
      }
      if (flushes)
        site = scalar::flushed(
            site, of_deviation ? Numbers<Real>::deviation_floor : batch.floor[realization]);
    }
    store(of_deviation ? launch.to.deviation : launch.to.orbit,
          own * lattice.sites + static_cast<unsigned>(window.site[i]), site);
  });
}

}  // namespace

template <class Real>
void launch_box(const Queue& queue, const Program& program, const BasicStage<Real>& stage,
                const BoxPlan& plan, const BasicBatch<Real>& batch, const BasicWaves<Real>& to,
                Flush flush) {
  constexpr std::int64_t most_blocks = 1 << 30;
  const std::int64_t blocks = batch.shape.count * plan.all_tiles() * (1 + batch.deviations);
  for (std::int64_t first = 0; first < blocks; first += most_blocks) {
    queue.launch(
        box_kernel<Real>, blocks - first < most_blocks ? blocks - first : most_blocks, box_threads,
        plan.shared_bytes(),
        BoxLaunch<Real>{stage, plan, batch, to, OnSiteFlow<Real>::of(program), program.split, flush,
                        plan.tables - program.model.bond_axes(), first});
  }
}

template void launch_box(const Queue&, const Program&, const BasicStage<double>&, const BoxPlan&,
                         const BasicBatch<double>&, const BasicWaves<double>&, Flush);
template void launch_box(const Queue&, const Program&, const BasicStage<float>&, const BoxPlan&,
                         const BasicBatch<float>&, const BasicWaves<float>&, Flush);

}  // namespace ddnls::gpu
