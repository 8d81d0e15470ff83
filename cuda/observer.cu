#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/discard_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/reduce.h>
#include <thrust/system/cuda/execution_policy.h>

#include "cuda/grid_stride.cuh"
#include "cuda/observer.hpp"

namespace ddnls::gpu {
namespace {

/// The orbit or the deviation of every realization of a batch.
struct Fields {
  Field first;

  [[nodiscard]] __host__ __device__ Field of(std::int64_t realization) const {
    const std::int64_t offset = realization * first.sites;
    return {first.epsilon + offset,
            first.q + offset,
            first.p + offset,
            first.sites,
            first.beta,
            first.ring};
  }
};

struct RealizationOf {
  std::int64_t sites;

  __host__ __device__ std::int64_t operator()(std::int64_t i) const { return i / sites; }
};

/// One site's term of the first pass, or of the second if the first's totals are given.
struct Term {
  Fields fields;
  const Totals* first_totals;

  __host__ __device__ Totals operator()(std::int64_t i) const {
    const std::int64_t r = i / fields.first.sites;
    const std::int64_t l = i - r * fields.first.sites;
    return first_totals == nullptr ? fields.of(r).first_pass(l)
                                   : fields.of(r).second_pass(l, first_totals[r]);
  }
};

struct Same {
  __host__ __device__ bool operator()(std::int64_t a, std::int64_t b) const { return a == b; }
};

struct Sum {
  __host__ __device__ Totals operator()(const Totals& a, const Totals& b) const { return a + b; }
};

/// Writes one total for each realization.
void sum_by_realization(const Queue& queue, const Shape& shape, const Term& term, Totals* totals) {
  const thrust::counting_iterator<std::int64_t> elements(0);
  const auto keys = thrust::make_transform_iterator(elements, RealizationOf{shape.sites});
  thrust::reduce_by_key(thrust::cuda::par.on(queue.stream()), keys, keys + shape.size(),
                        thrust::make_transform_iterator(elements, term),
                        thrust::make_discard_iterator(), totals, Same{}, Sum{});
}

__global__ void profile_kernel(Fields fields, std::int64_t count, const Totals* orbit,
                               const Totals* own, double* profile) {
  for_each_item(fields.first.sites, [&](std::int64_t l) {
    double sum = 0;
    for (std::int64_t r = 0; r < count; ++r) {
      if (orbit[r].finite()) sum += fields.of(r).weight(l) / own[r].norm;
    }
    profile[l] = sum;
  });
}

}  // namespace

Observer::Observer(const Queue& queue, std::int64_t capacity, std::int64_t sites, double beta)
    : queue_(queue),
      beta_(beta),
      orbit_totals_(capacity),
      deviation_totals_(capacity),
      second_totals_(capacity),
      profile_(sites) {}

std::vector<Totals> Observer::reduce(const Batch& batch, const Wave& wave, double beta,
                                     Totals* first, std::vector<double>& profile) {
  const Shape& shape = batch.shape;
  const Fields fields{{batch.epsilon, wave.q, wave.p, shape.sites, beta, shape.ring}};
  sum_by_realization(queue_, shape, {fields, nullptr}, first);
  sum_by_realization(queue_, shape, {fields, first}, second_totals_.get());
  queue_.launch_over(shape.sites, profile_kernel, fields, shape.count, orbit_totals_.get(), first,
                     profile_.get());

  std::vector<Totals> totals(shape.count);
  std::vector<Totals> second(shape.count);
  profile.resize(shape.sites);
  queue_.copy(totals.data(), first, shape.count, cudaMemcpyDeviceToHost);
  queue_.copy(second.data(), second_totals_.get(), shape.count, cudaMemcpyDeviceToHost);
  queue_.copy(profile.data(), profile_.get(), shape.sites, cudaMemcpyDeviceToHost);
  queue_.wait();
  for (std::int64_t r = 0; r < shape.count; ++r) totals[r] = totals[r] + second[r];
  return totals;
}

Measurement Observer::measure(const Batch& batch, const Waves& finished) {
  const std::int64_t count = batch.shape.count;
  Measurement measurement;
  const std::vector<Totals> orbit =
      reduce(batch, finished.orbit, beta_, orbit_totals_.get(), measurement.norm_profile);
  std::vector<Totals> deviation(count);
  std::vector<std::int64_t> exponent(count);
  if (finished.tangent()) {
    deviation = reduce(batch, finished.deviation, 0, deviation_totals_.get(),
                       measurement.deviation_profile);
    queue_.copy(exponent.data(), batch.exponent, count, cudaMemcpyDeviceToHost);
    queue_.wait();
  }
  for (std::int64_t r = 0; r < count; ++r) {
    measurement.moments.push_back({orbit[r], deviation[r], exponent[r]});
  }
  return measurement;
}

}  // namespace ddnls::gpu
