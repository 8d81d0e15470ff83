#include <thrust/system/cuda/execution_policy.h>
#include <thrust/tabulate.h>

#include "cuda/observer.hpp"

namespace ddnls::gpu {
namespace {

/// The orbit or the deviation of every realization of a batch.
struct Fields {
  Field first;

  [[nodiscard]] __host__ __device__ Field of(std::int64_t realization) const {
    const std::int64_t offset = realization * first.model.lattice.sites;
    return {first.epsilon + offset, first.q + offset, first.p + offset, first.model};
  }
};

/// One site's term of the first pass, or of the second if the first's totals are given.
struct SiteTerm {
  Fields fields;
  const Totals* first_totals;

  __host__ __device__ Totals operator()(std::int64_t r, std::int64_t l) const {
    return first_totals == nullptr ? fields.of(r).first_pass(l)
                                   : fields.of(r).second_pass(l, first_totals[r]);
  }
};

/// One realization's term of the profile at a site.
struct ProfileTerm {
  Fields fields;
  const Totals* orbit;
  const Totals* own;

  __host__ __device__ double operator()(std::int64_t l, std::int64_t r) const {
    return orbit[r].finite() ? fields.of(r).weight(l) / own[r].norm : 0;
  }
};

struct PeakTerm {
  Fields orbit;
  Fields deviation;
  const double* floor;
  PeakQuery query;

  __host__ __device__ Peaks operator()(std::int64_t r, std::int64_t l) const {
    return query.at(orbit.of(r), deviation.first.q != nullptr ? deviation.of(r) : deviation.first,
                    floor[r], l);
  }
};

template <class Value>
struct StoredTerm {
  const Value* values;
  std::int64_t length;

  __host__ __device__ Value operator()(std::int64_t group, std::int64_t i) const {
    return values[group * length + i];
  }
};

/// One of the `width` partial sums of a group: that of every width-th term.
template <class Value, class Term>
struct PartialSum {
  Term term;
  std::int64_t length;
  std::int64_t width;

  __host__ __device__ Value operator()(std::int64_t index) const {
    Value sum{};
    for (std::int64_t i = index % width; i < length; i += width) sum = sum + term(index / width, i);
    return sum;
  }
};

/// Sums term(group, 0 ... length - 1) for each group, one level of a tree at a time. Unlike that of
/// thrust::reduce_by_key, the order is fixed, so a run gives the same samples every time.
template <class Value, class Term>
void sum_groups(const Queue& queue, std::int64_t groups, std::int64_t length, const Term& term,
                Value* scratch, Value* other_scratch, Value* sums) {
  const std::int64_t width = ceil_div(length, PartialSums<Value>::fan_in);
  Value* const level = width == 1 ? sums : scratch;
  thrust::tabulate(thrust::cuda::par.on(queue.stream()), level, level + groups * width,
                   PartialSum<Value, Term>{term, length, width});
  if (width > 1)
    sum_groups(queue, groups, width, StoredTerm<Value>{level, width}, other_scratch, scratch, sums);
}

}  // namespace

Observer::Observer(const Queue& queue, std::int64_t capacity, const Model& model)
    : queue_(queue),
      model_(model),
      orbit_totals_(capacity),
      deviation_totals_(capacity),
      second_totals_(capacity),
      profile_(model.lattice.sites),
      over_sites_(capacity, model.lattice.sites),
      over_realizations_(model.lattice.sites, capacity) {}

std::vector<Totals> Observer::reduce(const Batch& batch, const Wave& wave, const Model& model,
                                     Totals* first, std::vector<double>& profile) {
  const Shape& shape = batch.shape;
  const Fields fields{{batch.epsilon, wave.q, wave.p, model}};
  const auto sum_over_sites = [&](const Totals* first_totals, Totals* sums) {
    sum_groups(queue_, shape.count, shape.lattice.sites, SiteTerm{fields, first_totals},
               over_sites_.odd.get(), over_sites_.even.get(), sums);
  };
  sum_over_sites(nullptr, first);
  sum_over_sites(first, second_totals_.get());
  sum_groups(queue_, shape.lattice.sites, shape.count,
             ProfileTerm{fields, orbit_totals_.get(), first}, over_realizations_.odd.get(),
             over_realizations_.even.get(), profile_.get());

  std::vector<Totals> totals(shape.count);
  std::vector<Totals> second(shape.count);
  profile.resize(shape.lattice.sites);
  queue_.copy(totals.data(), first, shape.count, cudaMemcpyDeviceToHost);
  queue_.copy(second.data(), second_totals_.get(), shape.count, cudaMemcpyDeviceToHost);
  queue_.copy(profile.data(), profile_.get(), shape.lattice.sites, cudaMemcpyDeviceToHost);
  queue_.wait();
  for (std::int64_t r = 0; r < shape.count; ++r) totals[r] = totals[r] + second[r];
  return totals;
}

void Observer::find_peaks(const Batch& batch, const PeakQuery& query, Peaks* peaks) {
  // The room of the sums is free between measurements.
  static_assert(sizeof(Peaks) <= sizeof(Totals));
  const auto room = [](const DeviceArray<Totals>& array) {
    return reinterpret_cast<Peaks*>(array.get());
  };
  const auto fields = [&](const Wave& wave) {
    return Fields{{batch.epsilon, wave.q, wave.p, model_}};
  };
  sum_groups(queue_, batch.shape.count, model_.lattice.sites,
             PeakTerm{fields(batch.state.orbit), fields(batch.state.deviation), batch.floor, query},
             room(over_sites_.odd), room(over_sites_.even), room(second_totals_));
  queue_.copy(peaks, room(second_totals_), batch.shape.count, cudaMemcpyDeviceToHost);
  queue_.wait();
}

Measurement Observer::measure(const Batch& batch, const Waves& finished) {
  const std::int64_t count = batch.shape.count;
  Measurement measurement;
  const std::vector<Totals> orbit =
      reduce(batch, finished.orbit, model_, orbit_totals_.get(), measurement.norm_profile);
  std::vector<Totals> deviation(count);
  std::vector<std::int64_t> exponent(count);
  if (finished.deviations() > 0) {
    deviation = reduce(batch, finished.deviation, {model_.lattice, {}}, deviation_totals_.get(),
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
