#include "cuda/grid_stride.cuh"
#include "cuda/rotate_site.cuh"
#include "cuda/sparse_kernel.hpp"
#include "model/neighbours.hpp"

extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

template <class Real>
__global__ void rows_kernel(Model model, SiteTables<const double> tables, std::int64_t count,
                            SparseRows<Real> rows) {
  for_each_item(count * model.lattice.sites, [&](std::int64_t i) {
    const std::int64_t r = i / model.lattice.sites;
    const std::int64_t l = i - r * model.lattice.sites;
    std::int64_t k = rows.starts[l];
    for_each_link(model, tables.tables_from(i - l), l, [&](const Neighbour& other) {
      if (r == 0) rows.columns[k] = static_cast<std::int32_t>(other.site);
      rows.re[r * rows.pitch + k] = held_entry<Real>(other.re);
      if (rows.im != nullptr) rows.im[r * rows.pitch + k] = held_entry<Real>(other.im);
      ++k;
    });
  });
}

template <class Real>
__device__ __forceinline__ BasicWave<Real> shifted(const BasicWave<Real>& wave, std::int64_t by) {
  return {wave.q + by, wave.p + by};
}

/// A hop's pass at site l of realization r. The potential, which may be null, and the waves begin
/// at that realization's first site.
template <class Real>
__device__ __forceinline__ void hop_site(const SparseRows<Real>& rows, const Pass<Real>& pass,
                                         std::int64_t r, std::int64_t l, const Real* potential,
                                         const BasicWave<Real>& wave, const BasicWave<Real>& from,
                                         const BasicWave<Real>& to) {
  const Real* const re = rows.re + r * rows.pitch;
  const std::int64_t end = rows.starts[l + 1];
  if (pass.kind != Pass<Real>::term) {
    const Real* const x = pass.kind == Pass<Real>::move_q ? wave.p : wave.q;
    Real* const y = pass.kind == Pass<Real>::move_q ? wave.q : wave.p;
    Real sum = potential != nullptr ? potential[l] * x[l] : 0;
    DDNLS_ROLLED
    for (std::int64_t k = rows.starts[l]; k < end; ++k)
      sum = scalar::mul_add(re[k], x[rows.columns[k]], sum);
    y[l] = scalar::mul_add(pass.factor, sum, y[l]);
  } else if constexpr (!is_single<Real>) {
    scalar::Site sum{0, 0};
    if (potential != nullptr) sum = scalar::scaled(load(from, l), potential[l]);
    DDNLS_ROLLED
    for (std::int64_t k = rows.starts[l]; k < end; ++k) {
      const scalar::Site other = load(from, rows.columns[k]);
      if (rows.im != nullptr) {
        scalar::add_entry(sum, re[k], rows.im[r * rows.pitch + k], other);
      } else {
        scalar::add_entry(sum, re[k], other);
      }
    }
    store(to, l, scalar::series_term(load(wave, l), pass.factor, sum));
  }
}

template <class Real>
__global__ void pass_kernel(SparseRows<Real> rows, Pass<Real> pass, std::int64_t sites,
                            std::int64_t size, std::int64_t vectors, const Real* potential,
                            BasicWave<Real> wave, BasicWave<Real> from, BasicWave<Real> to) {
  for_each_item(size, [&](std::int64_t i) {
    const std::int64_t first = i / sites * sites;
    const std::int64_t r = i / (sites * vectors);
    hop_site(rows, pass, r, i - first, potential != nullptr ? potential + r * sites : nullptr,
             shifted(wave, first), shifted(from, first), shifted(to, first));
  });
}

/// The realization of this block. Each thread has the same sites in every pass.
template <class Real, bool Tangent>
class Chip {
 public:
  __device__ Chip(const ChipTask<Real>& task, int copies)
      : task_(task),
        copies_(copies),
        sites_(static_cast<int>(task.batch.shape.lattice.sites)),
        waves_(Tangent ? 1 + static_cast<int>(task.batch.deviations) : 1),
        r_(blockIdx.x) {}

  __device__ void exchange(bool inward) const {
    DDNLS_ROLLED
    for (int w = 0; w < waves_; ++w) {
      const BasicWaves<Real>& state = task_.batch.state;
      const BasicWave<Real> home =
          w == 0 ? shifted(state.orbit, r_ * sites_)
                 : shifted(state.deviation, (r_ * (waves_ - 1) + w - 1) * sites_);
      const BasicWave<Real> from = inward ? home : wave(w);
      const BasicWave<Real> to = inward ? wave(w) : home;
      for_own_sites([&](int l) { store(to, l, load(from, l)); });
    }
  }

  __device__ void rotate(const BasicRotation<Real>& rotation,
                         const OnSiteFlow<Real>& on_site) const {
    for_own_sites([&](int l) {
      const SiteRotation<Tangent, Real> flow(rotation, on_site, task_.batch, r_ * sites_ + l,
                                             load(wave(0), l));
      DDNLS_ROLLED
      for (int w = 1; w < waves_; ++w) store(wave(w), l, flow.of_deviation(load(wave(w), l)));
      store(wave(0), l, flow.of_orbit());
    });
  }

  __device__ void hop(const Pass<Real>& pass, bool with_potential) const {
    const Real* const potential = with_potential ? task_.batch.epsilon + r_ * sites_ : nullptr;
    DDNLS_ROLLED
    for (int w = 0; w < waves_; ++w) {
      for_own_sites([&](int l) {
        hop_site(task_.rows, pass, r_, l, potential, wave(w), wave(w, pass.from), wave(w, pass.to));
      });
    }
  }

  __device__ void end_step() const {
    if constexpr (!is_single<Real>) {
      const double floor = task_.batch.floor[r_];
      for_own_sites([&](int l) { store(wave(0), l, scalar::flushed(load(wave(0), l), floor)); });
    }
    constexpr unsigned maxima = sizeof(double2) / sizeof(int);
    int* const shared_largest = reinterpret_cast<int*>(shared_memory);
    DDNLS_ROLLED
    for (int w = 1; w < waves_; ++w) {
      if (threadIdx.x < maxima) shared_largest[threadIdx.x] = 0;
      __syncthreads();
      int largest = 0;
      for_own_sites([&](int l) { largest = scalar::larger_exponent(largest, load(wave(w), l)); });
      atomicMax(shared_largest + threadIdx.x % maxima, largest);
      __syncthreads();
      DDNLS_UNROLL
      for (unsigned i = 0; i < maxima; ++i)
        largest = shared_largest[i] > largest ? shared_largest[i] : largest;
      const int exponent = scalar::excess_exponent(largest);
      for_own_sites([&](int l) {
        store(wave(w), l,
              scalar::rescaled(load(wave(w), l), scalar::shrink_factor<Real>(exponent)));
      });
      if (threadIdx.x == 0) task_.batch.exponent[r_ * (waves_ - 1) + w - 1] += exponent;
      __syncthreads();
    }
  }

 private:
  [[nodiscard]] __device__ BasicWave<Real> wave(int w, int copy = 0) const {
    Real* const q = reinterpret_cast<Real*>(shared_memory + 1) + 2 * (w * copies_ + copy) * sites_;
    return {q, q + sites_};
  }

  template <class Visit>
  __device__ void for_own_sites(const Visit& visit) const {
    DDNLS_ROLLED
    for (auto l = static_cast<int>(threadIdx.x); l < sites_; l += static_cast<int>(blockDim.x))
      visit(l);
  }

  const ChipTask<Real>& task_;
  int copies_;
  int sites_;
  int waves_;
  std::int64_t r_;
};

template <class Real, bool Tangent>
__global__ void __launch_bounds__(most_chip_threads)
    chip_kernel(ChipTask<Real> task, OnSiteFlow<Real> on_site, int copies) {
  const Chip<Real, Tangent> chip(task, copies);
  chip.exchange(true);
  DDNLS_ROLLED
  for (int step = 0; step < task.steps; ++step) {
    DDNLS_ROLLED
    for (int i = 0; i < task.pass_count; ++i) {
      const Pass<Real> pass = task.passes[i];
      __syncthreads();
      if (pass.kind == Pass<Real>::rotation) {
        chip.rotate(task.stages[pass.stage].rotation, on_site);
      } else {
        chip.hop(pass, on_site.epsilon_scale == 0);
      }
    }
    __syncthreads();
    chip.end_step();
  }
  chip.exchange(false);
}

}  // namespace

template <class Real>
void fill_rows(const Queue& queue, const Model& device_model, const Batch& batch,
               std::int64_t count, const SparseRows<Real>& rows) {
  queue.launch_over(count * batch.shape.lattice.sites, rows_kernel<Real>, device_model,
                    batch.tables_from(0), count, rows);
}

template <class Real>
void enqueue_pass(const Queue& queue, const Program& program, const SparseRows<Real>& rows,
                  const Pass<Real>& pass, const BasicBatch<Real>& batch, std::int64_t vectors,
                  const BasicWave<Real>& wave, const BasicWave<Real>& from,
                  const BasicWave<Real>& to) {
  const std::int64_t size = batch.shape.size() * vectors;
  queue.launch_over(size, pass_kernel<Real>, rows, pass, batch.shape.lattice.sites, size, vectors,
                    traits_of(program.split).hops_have_disorder ? batch.epsilon : nullptr, wave,
                    from, to);
}

template <class Real>
void launch_on_chip(const Queue& queue, const Program& program, const ChipTask<Real>& task,
                    int threads) {
  queue.launch(task.batch.deviations > 0 ? chip_kernel<Real, true> : chip_kernel<Real, false>,
               task.batch.shape.count, threads, chip_bytes(program, task.batch.deviations), task,
               OnSiteFlow<Real>::of(program), copies_of_a_wave(program));
}

template void fill_rows(const Queue&, const Model&, const Batch&, std::int64_t,
                        const SparseRows<double>&);
template void enqueue_pass(const Queue&, const Program&, const SparseRows<double>&,
                           const Pass<double>&, const Batch&, std::int64_t, const Wave&,
                           const Wave&, const Wave&);
template void launch_on_chip(const Queue&, const Program&, const ChipTask<double>&, int);

template void fill_rows(const Queue&, const Model&, const Batch&, std::int64_t,
                        const SparseRows<float>&);
template void enqueue_pass(const Queue&, const Program&, const SparseRows<float>&,
                           const Pass<float>&, const BasicBatch<float>&, std::int64_t,
                           const BasicWave<float>&, const BasicWave<float>&,
                           const BasicWave<float>&);
template void launch_on_chip(const Queue&, const Program&, const ChipTask<float>&, int);

}  // namespace ddnls::gpu
