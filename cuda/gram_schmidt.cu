// A block takes one vector, and each of its threads the sites of one partial sum. So a thread reads
// no site that another writes.

#include "cuda/gram_schmidt.hpp"
#include "cuda/rotate_site.cuh"
#include "engine/spectrum.hpp"

extern __shared__ double2 shared_memory[];

namespace ddnls::gpu {
namespace {

/// Every thread of the block gets the result.
__device__ double inner_product(const Wave& wave, std::int64_t a, std::int64_t b,
                                std::int64_t sites) {
  auto* const sums = reinterpret_cast<double*>(shared_memory);
  double sum = 0;
  DDNLS_ROLLED
  for (std::int64_t l = threadIdx.x; l < sites; l += spectrum::partial_sums) {
    sum = scalar::mul_add(wave.q[a + l], wave.q[b + l], sum);
    sum = scalar::mul_add(wave.p[a + l], wave.p[b + l], sum);
  }
  sums[threadIdx.x] = sum;
  __syncthreads();
  DDNLS_ROLLED
  for (unsigned half = spectrum::partial_sums / 2; half > 0; half /= 2) {
    if (threadIdx.x < half) sums[threadIdx.x] += sums[threadIdx.x + half];
    __syncthreads();
  }
  sum = sums[0];
  __syncthreads();  // the next product overwrites it
  return sum;
}

/// The vectors next ... next + width - 1 of each realization lose their part along the one before
/// `next`, which is then finished. Block b takes the tasks b, b + gridDim.x, ... A lost vector is
/// filled with the host's `nan`.
__global__ void __launch_bounds__(spectrum::partial_sums)
    project_kernel(Batch batch, Wave wave, std::int64_t next, std::int64_t width, double nan) {
  const std::int64_t sites = batch.shape.lattice.sites;
  for (std::int64_t task = blockIdx.x; task < batch.shape.count * width; task += gridDim.x) {
    const std::int64_t pivot = task / width * batch.deviations + next - 1;
    const std::int64_t own = pivot + 1 + task % width;
    if (next > 0) {
      const double share =
          inner_product(wave, pivot * sites, own * sites, sites) / batch.squares[pivot];
      DDNLS_ROLLED
      for (std::int64_t l = threadIdx.x; l < sites; l += spectrum::partial_sums) {
        const scalar::Site along = load(wave, pivot * sites + l);
        const scalar::Site site = load(wave, own * sites + l);
        store(wave, own * sites + l,
              {scalar::neg_mul_add(share, along.q, site.q),
               scalar::neg_mul_add(share, along.p, site.p)});
      }
    }
    if (own != pivot + 1) continue;
    double square = inner_product(wave, own * sites, own * sites, sites);
    const int exponent = scalar::biased_exponent(square);  // a NaN has the largest
    if (next > 0 &&
        (exponent < scalar::biased_exponent(spectrum::least_square) || exponent == 2047)) {
      square = nan;
      DDNLS_ROLLED
      for (std::int64_t l = threadIdx.x; l < sites; l += spectrum::partial_sums)
        store(wave, own * sites + l, {square, square});
    }
    if (threadIdx.x == 0) batch.squares[own] = square;
  }
}

}  // namespace

void orthogonalize(const Queue& queue, const Batch& batch, const Wave& deviations) {
  constexpr std::int64_t most_blocks = 1 << 20;
  for (std::int64_t next = 0; next < batch.deviations; ++next) {
    const std::int64_t width = next == 0 ? 1 : batch.deviations - next;
    const std::int64_t tasks = batch.shape.count * width;
    queue.launch(project_kernel, tasks < most_blocks ? tasks : most_blocks, spectrum::partial_sums,
                 spectrum::partial_sums * sizeof(double), batch, deviations, next, width,
                 double{NAN});
  }
}

}  // namespace ddnls::gpu
