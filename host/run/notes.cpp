// What a job has to tell its user before it starts.

#include "run/job.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "ddnls/error.hpp"
#include "samples/schedule.hpp"
#include "system/machine.hpp"

namespace ddnls {
namespace {

std::string format_bytes(double bytes) {
  constexpr const char* units[] = {"kB", "MB", "GB", "TB"};
  std::size_t unit = 0;
  for (bytes /= 1000; bytes >= 999.5 && unit + 1 < std::size(units); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, units[unit]);
}

}  // namespace

std::vector<std::string> Job::hints() const {
  std::vector<std::string> hints{hint_on_tails(), hint_on_constant()};
  std::erase(hints, "");
  return hints;
}

std::string Job::hint_on_constant() const {
  const Parameters& parameters = record().parameters;
  const double zero = std::ranges::max(record().baseline, {}, [](const Baseline& one) {
                        return std::abs(one.zero);
                      }).zero;
  // The pilot keeps a step's turn of the fastest site below 2 radians.
  if (!piloted_ || parameters.precision != Precision::double_precision ||
      std::abs(zero * parameters.tau) < 0.5)
    return {};
  return fmt::format(
      "epsilon holds a constant of about {:g}, which only turns all phases alike, but shortens the "
      "step; subtract it, or use --scheme auto, which does",
      zero);
}

/// Such as an eigenvector has.
std::string Job::hint_on_tails() const {
  // Far below anything that a tolerance can see, and far above an eigensolver's rounding.
  constexpr double vanishing_share = 1e-24;
  constexpr std::int64_t smallest_window = 200;
  if (step() > 0 || !is_packet_given(record().parameters) ||
      !is_automatic(record().parameters.scheme) || !model_of(record().parameters).conserves())
    return {};
  // The profile is the mean of packets that may lie apart.
  const std::int64_t held = std::ranges::count_if(
      record().profiles[Profile::norm], [](double share) { return share > vanishing_share; });
  const std::int64_t integrated =
      lattice_of(record().parameters).sites_in(histories().front().gear().window);
  if (integrated < 3 * (held + smallest_window)) return {};
  return fmt::format(
      "{} sites are integrated, but only {} hold more than {:g} of the norm; if psi is not exactly "
      "0 on the others, setting it so makes the run faster",
      integrated, held, vanishing_share);
}

void Job::plan_snapshots() {
  const Parameters& parameters = record().parameters;
  const std::int64_t stride = parameters.snapshots;
  if (stride == 0) return;
  const std::int64_t last = record().samples() - 1;
  const std::int64_t count =
      (last + samples_after(parameters, step())) / stride - last / stride + (step() == 0 ? 1 : 0);
  const auto whole = static_cast<double>(record().realizations() * parameters.sites);
  double windows = 0;
  for (const GearHistory& history : histories())
    windows += static_cast<double>(lattice_of(parameters).sites_in(history.gear().window));
  const double least = static_cast<double>(count) * snapshot_bytes(record(), windows);
  const double most = static_cast<double>(count) * snapshot_bytes(record(), whole);

  if (file_.empty()) {
    // A file's own overhead does not count here.
    const double needed = least - static_cast<double>(count) * snapshot_bytes(record(), 0);
    if (needed <= usable_memory()) return;
    throw InputError(fmt::format(
        "the {} snapshots would need {} of memory, and there are {}; give --output, or a larger "
        "--snapshots",
        count, format_bytes(needed), format_bytes(usable_memory())));
  }
  if (count == 0) return;
  snapshot_plan_ =
      fmt::format("{} to be written to {}: {}", count, snapshots_.folder().shown(),
                  windows == whole ? "up to " + format_bytes(most)
                                   : fmt::format("{} at the present windows, and {} at most",
                                                 format_bytes(least), format_bytes(most)));
  std::error_code error;
  const std::filesystem::path& folder = snapshots_.folder().path();
  const auto free = static_cast<double>(
      std::filesystem::space(std::filesystem::exists(folder, error) ? folder : folder.parent_path(),
                             error)
          .available);
  if (least <= free) return;
  run_->add_notice(fmt::format(
      "the snapshots may need {}, and the disk has {} free; if it fills, the run saves and ends",
      format_bytes(least), format_bytes(free)));
}

}  // namespace ddnls
