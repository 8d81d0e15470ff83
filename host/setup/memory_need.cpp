#include "setup/setup.hpp"

#include <fmt/format.h>

#include "schemes/dense_propagator.hpp"
#include "sums/averages.hpp"
#include "system/machine.hpp"

namespace ddnls {

namespace {

constexpr double program_bytes = 3e7;

/// How many realizations' worth of arrays the threads work on, beside the ensemble.
double working_copies(const Parameters& parameters, double count, double threads) {
  // In the form of its kernels, a box has idle lanes at the end of each line, and a chain halos.
  const double padded =
      parameters.shape.empty() ? 1.2 : 1.2 + 16 / static_cast<double>(parameters.shape.back());
  // A thread holds one in that form, and for a sample a copy, which it takes through the way out.
  const double busy = std::min(count, threads);
  if (!is_automatic(parameters.scheme)) return busy * (1 + 2 * padded);
  // Windows are copies too, and may grow to the whole lattice. Each group holds one of them in the
  // form of its kernels, which counts if they are wide from the start. Steering takes another copy.
  const bool wide = 2 * parameters.packet_width.value_or(INT32_MAX) > longest_side(parameters);
  return count + (wide ? std::min(count, 8 * threads) : busy) * padded + busy * (2 + padded);
}

}  // namespace

void require_memory(const Parameters& parameters, const Execution& execution,
                    std::int64_t realizations, double samples, std::int64_t further) {
  const auto sites = static_cast<double>(parameters.sites);
  const auto count = static_cast<double>(realizations);
  const int deviations = deviation_count(parameters);
  const bool windows = is_automatic(parameters.scheme);
  const double values = numbers_a_site(model_of(parameters), deviations) * sites;
  // Where memory is ample, a run keeps a copy to go back to, and that of its last sample. It can do
  // without them, so they are never why it is refused.
  const double spare = 8 * values * count * (deviations > 1 ? 2 : windows ? 1 : 0);
  const double available = usable_memory();
  double needed = program_bytes;
  const auto add = [&](double doubles, const std::string& cause) {
    needed += 8 * doubles;
    if (needed <= available) return;
    throw InputError(fmt::format("{} would need {:.3g} GB of memory, and there are {:.3g} GB",
                                 cause, (needed + spare) / 1e9, available / 1e9));
  };
  // An engine reports two profiles, and about 30 numbers of each realization. Each gear has 12.
  add(values * (count + static_cast<double>(further) +
                working_copies(parameters, count, threads_for(execution))) +
          (deviations > 0 ? 4 : 2) * sites + (windows ? 1000 : 80) * count,
      fmt::format("{} with --realizations {}{}", size_option(parameters), realizations,
                  deviations > 1 ? fmt::format(" and --deviations {}", deviations) : ""));
  if (const Graph* const graph = lattice_of(parameters).graph()) {
    // The general engine holds the entries of H, once unless they differ between the realizations.
    // Those of a cell repeat. A series has two more copies of each wave.
    const bool bonds = model_of(parameters).bonds;
    const double busy = std::min<double>(count, threads_for(execution));
    const double each = graph->axes == 0                ? (8 * graph->degree() > sites ? 3 : 20)
                        : bonds || parameters.flux != 0 ? 5
                                                        : 0.1;
    add(graph->degree() * sites * each * (2 * busy + (bonds ? count : 0)) +
            4 * (1 + deviations) * sites * (graph->axes == 0 ? count + busy : 2 * busy),
        fmt::format("the bonds of {}", size_option(parameters)));
  }
  // The engines hold the open terms in the order of their lanes, and the baths with their bonds.
  if (const Model model = model_of(parameters); model.is_open()) {
    const bool everywhere = model.has(site_table::bath) && !parameters.end_baths;
    const double degree = model.lattice.stencil != nullptr ? model.lattice.graph()->degree()
                                                           : 2 * model.lattice.dimensions;
    add((model.table_count() + 2 + (everywhere ? 12 + 4 * deviations + 3 * degree : 0)) * 1.2 *
            sites * count,
        fmt::format("the loss, drives or noise of {} with --realizations {}",
                    size_option(parameters), realizations));
  }
  add(3 * static_cast<double>(sums_a_realization(parameters)) * count, "--average-every");
  if (parameters.snapshots > 0) add(2 * (1 + deviations) * sites * count, "--snapshots");
  if (parameters.hopping == Hopping::dense) {
    Parameters unit = parameters;
    unit.tau = 1;
    const auto matrices = static_cast<double>(plan_dense(compile(unit)).durations.size());
    add(2 * sites * ((matrices + (parameters.lattice ? 4 : 0)) * sites + count),
        fmt::format("--hopping dense with {}", size_option(parameters)));
  }
  add(samples * numbers_a_sample(parameters, realizations),
      fmt::format("the {:.3g} samples of {}", samples,
                  parameters.sample_every ? "--sample-every" : "--samples-per-decade"));
}

}  // namespace ddnls
