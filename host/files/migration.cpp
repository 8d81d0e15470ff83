#include "files/result_file.hpp"
#include "model/program.hpp"
#include "samples/twins.hpp"
#include "samples/watchdog.hpp"

namespace ddnls {
namespace {

/// Release 1.0.0 had wrong machine code for sm_90 in one kernel. It shows in the norm, which the
/// scheme keeps at any step.
void warn_of_faulty_kernel(Record& record) {
  const Parameters& parameters = record.parameters;
  if (is_automatic(parameters.scheme) || split_of(parameters.scheme) != Split::bonds ||
      parameters.sites % 8 == 0 || extremes_of(record).norm_error < 1e-7)
    return;
  record.warn(
      {Warning::engine,
       "this scheme keeps the norm, but this run has not. ddnls 1.0.0 gave wrong results on "
       "sm_90 GPUs where --sites is no multiple of 8, whatever --tau; run it again"});
}

}  // namespace

void migrate_version_1(Checkpoint& checkpoint) {
  Record& record = checkpoint.record;
  const std::int64_t sites = record.parameters.sites;
  const auto profile = [&](std::int64_t sample) {
    return std::span<const double>(record.norm_profile).subspan(sample * sites, sites);
  };
  // Only the mean profile tells the two ends apart.
  const Lattice lattice = model_of(record.parameters).lattice;
  record.end_limits.assign(record.realizations(), end_limits(lattice, profile(0)));
  warn_of_faulty_kernel(record);
  warn_of_twins(record, checkpoint.ensemble.state);
  Watchdog watchdog;
  std::vector<EndShares> ends;
  for (std::int64_t sample = 0; sample < record.samples(); ++sample) {
    const EndShares mean = end_shares(lattice, profile(sample));
    ends.clear();
    for (const double both : record.values("edge_norm", sample)) {
      const double scale = both > 0 ? both / (mean[0] + mean[1]) : 0;
      ends.push_back({scale * mean[0], scale * mean[1]});
    }
    watchdog.inspect(record, sample, ends);
  }
}

}  // namespace ddnls
