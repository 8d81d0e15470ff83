#include "arithmetic/scalar_arithmetic.hpp"
#include "cuda/flows.hpp"
#include "cuda/grid_stride.cuh"
#include "cuda/rotate_site.cuh"
#include "engine/tiling.hpp"

namespace ddnls::gpu {
namespace {

using scalar::Site;

/// The site at an offset from element i, which is site l of its chain.
__device__ Site neighbour(const Shape& shape, const Wave& wave, std::int64_t i, std::int64_t l,
                          int offset) {
  const Image<std::int64_t> image = shape.lattice.image(l + offset);
  const Site site = load(wave, i - l + image.site);
  return image.sign > 0 ? site : image.sign < 0 ? Site{-site.q, -site.p} : Site{0, 0};
}

template <bool Tangent>
__global__ void rotate_kernel(Batch batch, Rotation rotation, OnSite on_site, Waves to) {
  for_each_item(batch.shape.size(), [&](std::int64_t i) {
    const SiteRotation<Tangent> flow(rotation, on_site, batch.epsilon, i,
                                     load(batch.state.orbit, i));
    if (Tangent) {
      const std::int64_t sites = batch.shape.lattice.sites;
      std::int64_t at = i + i / sites * (batch.deviations - 1) * sites;
      DDNLS_ROLLED
      for (std::int64_t k = 0; k < batch.deviations; ++k, at += sites)
        store(to.deviation, at, flow.of_deviation(load(batch.state.deviation, at)));
    }
    store(to.orbit, i, flow.of_orbit());
  });
}

/// B or C; with an epsilon, Q or P. It reads only the component that it does not write, so it works
/// in place. So many `vectors` share each realization's epsilon.
template <bool OfQ>
__global__ void kick_kernel(Shape shape, const double* epsilon, std::int64_t vectors, Wave wave,
                            double h) {
  const double* const from = OfQ ? wave.p : wave.q;
  double* const to = OfQ ? wave.q : wave.p;
  for_each_item(shape.size(), [&](std::int64_t i) {
    const Lattice& lattice = shape.lattice;
    const std::int64_t l = i % lattice.sites;
    const auto at = [&](std::int64_t m) { return m == Lattice::none ? 0 : from[i - l + m]; };
    const double left = at(lattice.before(l, l, 0));
    const double right = at(lattice.after(l, l, 0));
    if (epsilon == nullptr) {
      to[i] = OfQ ? scalar::kick_q(to[i], left, right, h) : scalar::kick_p(to[i], left, right, h);
    } else {
      const double own = epsilon[i / (vectors * lattice.sites) * lattice.sites + l];
      to[i] = OfQ ? scalar::shear_q(to[i], own, left, from[i], right, h)
                  : scalar::shear_p(to[i], own, left, from[i], right, h);
    }
  });
}

__global__ void bond_kernel(Shape shape, Wave wave, std::int64_t bonds, int parity,
                            scalar::Shears shears) {
  for_each_item(shape.count * bonds, [&](std::int64_t bond) {
    const std::int64_t chain = bond / bonds * shape.lattice.sites;
    const std::int64_t l = bond % bonds * 2 + parity;
    const std::int64_t m = shape.lattice.after(l, l, 0);
    Site left = load(wave, chain + l);
    Site right = load(wave, chain + m);
    scalar::rotate_bond(left, right, shears);
    store(wave, chain + l, left);
    store(wave, chain + m, right);
  });
}

template <int Band>
__global__ void band_kernel(Shape shape, Hop hop, Wave from, Wave to) {
  for_each_item(shape.size(), [&](std::int64_t i) {
    const std::int64_t l = i % shape.lattice.sites;
    const bool inner = l >= Band && l + Band < shape.lattice.sites;
    Site result{};
    scalar::apply_band<1>(
        hop, Band,
        [&](int offset) {
          return inner ? load(from, i + offset) : neighbour(shape, from, i, l, offset);
        },
        &result);
    store(to, i, result);
  });
}

__global__ void add_kernel(Shape shape, Wave change, Wave wave) {
  for_each_item(shape.size(), [&](std::int64_t i) {
    store(wave, i, {wave.q[i] + change.q[i], wave.p[i] + change.p[i]});
  });
}

/// Without `floors`, it is for a deviation.
__global__ void flush_kernel(Shape shape, Wave from, const double* floors, Wave to) {
  for_each_item(shape.size(), [&](std::int64_t i) {
    const double floor = floors != nullptr ? floors[i / shape.lattice.sites] : negligible_share;
    store(to, i, scalar::flushed(load(from, i), floor));
  });
}

/// `readers` threads share a chain, so that atomic operations are few.
__global__ void largest_kernel(Batch batch, std::int64_t readers) {
  for_each_item(batch.shape.count * batch.deviations * readers, [&](std::int64_t reader) {
    const std::int64_t r = reader / readers;
    int largest = 0;
    for (std::int64_t l = reader % readers; l < batch.shape.lattice.sites; l += readers) {
      largest = scalar::larger_exponent(
          largest, load(batch.state.deviation, r * batch.shape.lattice.sites + l));
    }
    atomicMax(batch.largest + r, largest);
  });
}

__global__ void rescale_kernel(Batch batch, Wave to) {
  for_each_item(batch.shape.size() * batch.deviations, [&](std::int64_t i) {
    const std::int64_t r = i / batch.shape.lattice.sites;
    const int exponent = scalar::excess_exponent(batch.largest[r]);
    store(to, i, scalar::rescaled(load(batch.state.deviation, i), scalar::shrink_factor(exponent)));
    if (i == r * batch.shape.lattice.sites) batch.exponent[r] += exponent;
  });
}

}  // namespace

void rotate_on_site(const Queue& queue, const Batch& batch, const Program& program,
                    const Rotation& rotation, const Waves& to) {
  queue.launch_over(batch.shape.size(),
                    batch.deviations > 0 ? rotate_kernel<true> : rotate_kernel<false>, batch,
                    rotation, OnSite::of(program), to);
}

void kick(const Queue& queue, const Shape& shape, const Wave& wave, Part part, double h) {
  queue.launch_over(shape.size(), part == Part::B ? kick_kernel<true> : kick_kernel<false>, shape,
                    nullptr, 1, wave, h);
}

void shear(const Queue& queue, const Batch& batch, std::int64_t vectors, const Wave& wave,
           Part part, double h) {
  const Shape shape = batch.shape_of(vectors);
  queue.launch_over(shape.size(), part == Part::Q ? kick_kernel<true> : kick_kernel<false>, shape,
                    batch.epsilon, vectors, wave, h);
}

void rotate_bonds(const Queue& queue, const Shape& shape, const Wave& wave, Part part,
                  double tan_half, double sine) {
  const int parity = part == Part::O ? 1 : 0;
  const std::int64_t bonds = shape.lattice.bonds(parity);
  queue.launch_over(shape.count * bonds, bond_kernel, shape, wave, bonds, parity,
                    scalar::Shears{tan_half, sine});
}

void apply_band(const Queue& queue, const Shape& shape, const Hop& hop, const Wave& from,
                const Wave& to) {
  queue.launch_over(shape.size(), hop.band <= 8 ? band_kernel<8> : band_kernel<max_band>, shape,
                    hop, from, to);
}

void add_wave(const Queue& queue, const Shape& shape, const Wave& change, const Wave& wave) {
  queue.launch_over(shape.size(), add_kernel, shape, change, wave);
}

void flush_orbit(const Queue& queue, const Batch& batch, const Wave& to) {
  queue.launch_over(batch.shape.size(), flush_kernel, batch.shape, batch.state.orbit, batch.floor,
                    to);
}

void flush_deviation(const Queue& queue, const Shape& shape, const Wave& wave) {
  queue.launch_over(shape.size(), flush_kernel, shape, wave, nullptr, wave);
}

void rescale_deviation(const Queue& queue, const Batch& batch, const Wave& to) {
  const Shape shape = batch.shape_of(batch.deviations);
  check(cudaMemsetAsync(batch.largest, 0, shape.count * sizeof(int), queue.stream()),
        "clearing device memory");
  const std::int64_t readers = ceil_div(shape.lattice.sites, 16);
  queue.launch_over(shape.count * readers, largest_kernel, batch, readers);
  queue.launch_over(shape.size(), rescale_kernel, batch, to);
}

cudaError_t probe_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, add_kernel);
}

}  // namespace ddnls::gpu
