#pragma once

#include "cuda/batch.hpp"
#include "model/moments.hpp"

namespace ddnls::gpu {

/// Reduces a batch to its observables on the device. Only those are copied to the host.
class Observer {
 public:
  /// For batches of up to `capacity` realizations.
  Observer(const Queue& queue, std::int64_t capacity, std::int64_t sites, double beta);

  /// `finished` is the batch's finished state.
  Measurement measure(const Batch& batch, const Waves& finished);

  /// The device memory that each realization takes.
  static constexpr std::int64_t bytes_per_realization = 3 * sizeof(Totals);

 private:
  /// Leaves the first pass's totals in `first`. Needs the orbit's to be in orbit_totals_ by then.
  std::vector<Totals> reduce(const Batch& batch, const Wave& wave, double beta, Totals* first,
                             std::vector<double>& profile);

  const Queue& queue_;
  double beta_;
  DeviceArray<Totals> orbit_totals_;
  DeviceArray<Totals> deviation_totals_;
  DeviceArray<Totals> second_totals_;
  DeviceArray<double> profile_;
};

}  // namespace ddnls::gpu
