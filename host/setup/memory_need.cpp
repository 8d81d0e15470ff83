#include "setup/setup.hpp"

#include <fmt/format.h>

#include "schemes/dense_propagator.hpp"
#include "sums/histogram.hpp"
#include "system/machine.hpp"

namespace ddnls {

void require_memory(const Parameters& parameters, std::int64_t realizations, double samples) {
  const auto sites = static_cast<double>(parameters.sites);
  const auto count = static_cast<double>(realizations);
  const int deviations = deviation_count(parameters);
  const double available = usable_memory();
  double needed = 0;
  const auto add = [&](double doubles, const std::string& cause) {
    needed += 8 * doubles;
    if (needed <= available) return;
    throw InputError(fmt::format("{} would need {:.3g} GB of memory, and there are {:.3g} GB",
                                 cause, needed / 1e9, available / 1e9));
  };
  // The engine works on copies of a few chains, and reports about 30 numbers of each.
  // Windows are copies too, and may grow to the whole lattice. Each realization has about 100
  // gears.
  const bool windows = is_automatic(parameters.scheme);
  const double arrays = 3 + model_of(parameters).bond_axes() + 2.0 * deviations;
  // Each thread holds a box in the form of its kernels, whose short lines leave lanes empty, and
  // two more for a sample.
  const auto line =
      static_cast<double>(parameters.shape.empty() ? parameters.sites : parameters.shape.back());
  const double copies =
      parameters.shape.empty()
          ? (deviations > 1 ? 3 * std::min<double>(count, usable_cores()) : 3)
          : std::min<double>(count, usable_cores()) * (1 + 2 * (line + 16) / line);
  add(arrays * sites * ((windows ? 2 * count + 1 : count) + copies) + (windows ? 1000 : 34) * count,
      fmt::format("{} with --realizations {}{}", size_option(parameters), realizations,
                  deviations > 1 ? fmt::format(" and --deviations {}", deviations) : ""));
  if (parameters.snapshots > 0) add(2 * (1 + deviations) * sites * count, "--snapshots");
  if (parameters.hopping == Hopping::dense) {
    Parameters unit = parameters;
    unit.tau = 1;
    const auto matrices = static_cast<double>(plan_dense(compile(unit)).durations.size());
    add(2 * sites * (matrices * sites + count),
        fmt::format("--hopping dense with --sites {}", parameters.sites));
  }
  const auto columns = static_cast<double>(observables_for(deviations).size());
  add(samples * ((columns + 1) * count + (deviations > 0 ? 2 : 1) * sites + 2 * columns +
                 histogram::bins),
      fmt::format("the {:.3g} samples of {}", samples,
                  parameters.sample_every ? "--sample-every" : "--samples-per-decade"));
}

}  // namespace ddnls
