// One stage of a plane or a cube, with any bonds and any power. All threads make its choices alike.

#include "cuda/box_kernel.hpp"
#include "cuda/box_strip.cuh"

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
  int shears;  ///< the places of the hop that they take
  Flush flush;
  /// The launch begins with this wave. The orbits come first, and then all the deviations.
  std::int64_t first_wave;
};

/// A row of an array. If the compiler could see how it is made, it would add `first` to each site's
/// number in 64 bits, which triples the instructions of a load.
template <class Real>
__device__ __forceinline__ Real* row_of(Real* all, std::int64_t first) {
  Real* row = all + first;
#ifdef __CUDA_ARCH__
  asm volatile("" : "+l"(row));
  __builtin_assume(__isGlobal(row));
#endif
  return row;
}

/// The arrays of a block's wave and of its realization.
template <class Real>
struct Source {
  std::int64_t first;  ///< of the realization, in the site tables
  BasicWave<Real> orbit;
  BasicWave<Real> own;
  bool is_deviation;
};

/// The rotation of the cubic term, from the flow's own polynomials. It returns whether they have
/// covered all the sites.
template <bool Tangent, class Real, class AnyStrip>
__device__ __forceinline__ bool rotate_quickly(const BoxLaunch<Real>& launch,
                                               const Source<Real>& source,
                                               const typename AnyStrip::Place& place,
                                               AnyStrip& strip) {
  const OnSiteFlow<Real>& on_site = launch.on_site;
  const Real idle = on_site.epsilon_scale != 0 ? 0 : Numbers<Real>::idle_frequency;
  Real squares[AnyStrip::sites];
  DDNLS_UNROLL
  for (int i = 0; i < AnyStrip::sites; ++i) {
    scalar::SiteOf<Real> own{strip.q[i], strip.p[i]};
    scalar::SiteOf<Real> orbit = Tangent ? load(source.orbit, place.site(i)) : own;
    const Real x = scalar::frequency(scalar::flush_for_rotation<Tangent>(orbit, own, on_site.floor),
                                     scalar::mul_add(on_site.epsilon_scale, strip.epsilon[i], idle),
                                     on_site.strength);
    squares[i] = x * x;
    scalar::ShearsOf<Real> shears{};
    scalar::evaluate_shears<1, Numbers<Real>::max_tan_degree, Numbers<Real>::max_sin_degree>(
        launch.stage.rotation, &x, squares + i, &shears);
    if (Tangent) scalar::twist_deviation(orbit, own, launch.stage.rotation.twist);
    if (!Tangent) own = orbit;
    scalar::apply_shears(own, shears);
    strip.q[i] = own.q;
    strip.p[i] = own.p;
  }
  return scalar::all_below_two(squares);
}

/// Any term and any angle, a site at a time, by way of the thread's own cells.
template <class Real, class AnyStrip>
__device__ __forceinline__ void rotate_in_full(const BoxLaunch<Real>& launch,
                                               const Source<Real>& source,
                                               const typename AnyStrip::Place& place,
                                               typename AnyStrip::Cells& cells, AnyStrip& strip) {
  DDNLS_ROLLED
  for (int i = 0; i < AnyStrip::sites; ++i) {
    const unsigned l = place.find_site(launch.batch.shape.lattice, i);
    const SiteRotation<true, Real> flow(launch.stage.rotation, launch.on_site, launch.batch,
                                        source.first + l, load(source.orbit, l));
    const scalar::SiteOf<Real> site =
        source.is_deviation ? flow.of_deviation(load(source.own, l)) : flow.of_orbit();
    cells[0][i][threadIdx.x] = site.q;
    cells[1][i][threadIdx.x] = site.p;
  }
  DDNLS_UNROLL
  for (int i = 0; i < AnyStrip::sites; ++i) {
    strip.q[i] = cells[0][i][threadIdx.x];
    strip.p[i] = cells[1][i][threadIdx.x];
  }
}

/// E O E along that axis and those before it.
template <int Axis, bool Ends, class Real, class AnyStrip>
__device__ __forceinline__ void rotate_all_bonds(const BasicHop<Real>& hop, AnyStrip& strip) {
  if (hop.c[1] != 0) strip.template rotate_bonds<Axis, 0, Ends>(hop.c[0], hop.c[1]);
  if (hop.c[3] != 0) strip.template rotate_bonds<Axis, 1, Ends>(hop.c[2], hop.c[3]);
  if (hop.c[5] != 0) strip.template rotate_bonds<Axis, 0, Ends>(hop.c[4], hop.c[5]);
  if constexpr (Axis > 0) rotate_all_bonds<Axis - 1, Ends>(hop, strip);
}

/// An absent flow still needs its barrier, or the next exchange would overwrite the last.
template <int Turn, bool Ends, class Real, class AnyStrip>
__device__ __forceinline__ void shear_or_wait(Real h, AnyStrip& strip) {
  if (h != 0) {
    strip.template shear<Turn, Ends>(h);
  } else {
    __syncthreads();
  }
}

/// Most segments meet no fixed end, and are spared asking each site.
template <int Dimensions, Split Kind, bool Ends, class Real, class AnyStrip>
__device__ __forceinline__ void take_hop(const BoxLaunch<Real>& launch, AnyStrip& strip) {
  const BasicHop<Real>& hop = launch.stage.hop;
  if (Ends) strip.trim();
  if constexpr (Kind == Split::even_odd) {
    rotate_all_bonds<Dimensions - 1, Ends>(hop, strip);
  } else {
    DDNLS_ROLLED
    for (int i = 0; i < launch.shears; i += 2) {
      shear_or_wait<0, Ends>(hop.c[i], strip);
      if (i + 1 < launch.shears) shear_or_wait<1, Ends>(hop.c[i + 1], strip);
    }
  }
}

/// Kicks take the kernel of the shears.
template <class Real, int Dimensions, Split Kind, bool Bonds>
__global__ void __launch_bounds__((strips_in_block<Real, Dimensions>))
    box_kernel(const BoxLaunch<Real> launch) {
  using OwnStrip = Strip<Real, Dimensions, Bonds>;
  const BasicBatch<Real>& batch = launch.batch;
  const Lattice& lattice = batch.shape.lattice;
  unsigned block = blockIdx.x;
  const unsigned tile = launch.plan.by_all_tiles.take_remainder(block);
  const std::int64_t wave = launch.first_wave + block;
  const bool is_deviation = wave >= batch.shape.count;
  const std::int64_t own = is_deviation ? wave - batch.shape.count : wave;
  const std::int64_t realization = is_deviation ? own / batch.deviations : own;
  const std::int64_t chain = realization * lattice.sites;
  const auto part_of = [&](const BasicWaves<Real>& waves) -> BasicWave<Real> {
    return {row_of(is_deviation ? waves.deviation.q : waves.orbit.q, own * lattice.sites),
            row_of(is_deviation ? waves.deviation.p : waves.orbit.p, own * lattice.sites)};
  };
  const Source<Real> source{
      chain,
      {row_of(batch.state.orbit.q, chain), row_of(batch.state.orbit.p, chain)},
      part_of(batch.state),
      is_deviation};

  const typename OwnStrip::Place place(launch.plan, lattice, tile);
  auto& cells = *reinterpret_cast<typename OwnStrip::Cells*>(shared_memory);
  OwnStrip strip(place, cells);
  const Real* const epsilon = row_of(batch.epsilon, chain);
  DDNLS_UNROLL
  for (int i = 0; i < OwnStrip::sites; ++i) {
    strip.q[i] = source.own.q[place.site(i)];
    strip.p[i] = source.own.p[place.site(i)];
    strip.epsilon[i] = epsilon[place.site(i)];
  }
  if (launch.stage.tier >= 0 &&
      !(launch.on_site.plain &&
        (is_deviation ? rotate_quickly<true>(launch, source, place, strip)
                      : rotate_quickly<false>(launch, source, place, strip))))
    rotate_in_full(launch, source, place, cells, strip);

  if constexpr (Kind == Split::shears) {
    DDNLS_UNROLL
    for (int i = 0; i < OwnStrip::sites && Bonds; ++i) {
      DDNLS_UNROLL
      for (int axis = 0; axis < Dimensions; ++axis) {
        strip.bonds[axis][i] = row_of(batch.bonds[axis], chain)[place.site(i)];
        if (place.place(i, axis) == 0)
          strip.first_bonds[axis][i] = row_of(batch.bonds[axis], chain)[place.site(i, axis)];
      }
    }
    if (launch.on_site.epsilon_scale != 0) {
      asm volatile("");  // a branch, and not a choice for each site
      DDNLS_UNROLL
      for (Real& value : strip.epsilon) value = 0;
    }
  }
  if (place.overhangs) {
    take_hop<Dimensions, Kind, true>(launch, strip);
  } else {
    take_hop<Dimensions, Kind, false>(launch, strip);
  }

  if constexpr (!is_single<Real>) {
    if (is_deviation ? launch.flush == Flush::both : launch.flush != Flush::none) {
      const double floor = is_deviation ? Numbers<Real>::deviation_floor : batch.floor[realization];
      DDNLS_UNROLL
      for (int i = 0; i < OwnStrip::sites; ++i) {
        const scalar::Site site = scalar::flushed({strip.q[i], strip.p[i]}, floor);
        strip.q[i] = site.q;
        strip.p[i] = site.p;
      }
    }
  }
  const BasicWave<Real> to = part_of(launch.to);
  DDNLS_UNROLL
  for (int i = 0; i < OwnStrip::sites; ++i) {
    const BasicWave<Real> at{row_of(to.q, place.site(i)), row_of(to.p, place.site(i))};
    if (place.owns(i)) store(at, 0, {strip.q[i], strip.p[i]});
  }
}

template <class Real, int Dimensions>
auto box_kernel_for(const Program& program) -> void (*)(BoxLaunch<Real>) {
  if (program.split == Split::even_odd) return box_kernel<Real, Dimensions, Split::even_odd, false>;
  return program.model.bonds ? box_kernel<Real, Dimensions, Split::shears, true>
                             : box_kernel<Real, Dimensions, Split::shears, false>;
}

}  // namespace

template <class Real>
void launch_box(const Queue& queue, const Program& program, const BasicStage<Real>& stage,
                const BoxPlan& plan, const BasicBatch<Real>& batch, const BasicWaves<Real>& to,
                Flush flush) {
  const auto kernel = program.lattice().dimensions == 2 ? box_kernel_for<Real, 2>(program)
                                                        : box_kernel_for<Real, 3>(program);
  const std::int64_t most_waves = (1 << 30) / plan.all_tiles();
  const std::int64_t waves = batch.shape.count * (1 + batch.deviations);
  for (std::int64_t first = 0; first < waves; first += most_waves) {
    queue.launch(kernel,
                 (waves - first < most_waves ? waves - first : most_waves) * plan.all_tiles(),
                 plan.threads(), box_shared_bytes,
                 BoxLaunch<Real>{stage, plan, batch, to, OnSiteFlow<Real>::of(program),
                                 program.split == Split::kicks ? 3 : stage.hop.band, flush, first});
  }
}

template void launch_box(const Queue&, const Program&, const BasicStage<double>&, const BoxPlan&,
                         const BasicBatch<double>&, const BasicWaves<double>&, Flush);
template void launch_box(const Queue&, const Program&, const BasicStage<float>&, const BoxPlan&,
                         const BasicBatch<float>&, const BasicWaves<float>&, Flush);

}  // namespace ddnls::gpu
