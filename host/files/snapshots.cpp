#include "files/snapshots.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "cpu/finishing.hpp"
#include "ddnls/error.hpp"
#include "files/result_file.hpp"

namespace ddnls {
namespace {

namespace fs = std::filesystem;

/// With leading zeros, so that the names sort by time.
std::string snapshot_name(std::int64_t step) { return fmt::format("step_{:012}.h5", step); }

bool is_snapshot_name(std::string_view name) {
  constexpr std::string_view lead = "step_";
  if (!name.starts_with(lead)) return false;
  const std::size_t end = name.find_first_not_of("0123456789", lead.size());
  if (end == std::string_view::npos || end + 3 < snapshot_name(0).size()) return false;
  return name.substr(end) == ".h5" || name.substr(end).starts_with(".h5.partial-");
}

/// Beside the file itself, if its name is a link, so that all its names find the same folder.
NamedFile folder_beside(const NamedFile& result) {
  if (result.empty()) return result;
  const NamedFile named(fs::path(result.name()) += ".snapshots");
  const NamedFile resolved(fs::path(result.path()) += ".snapshots");
  return named.path() == resolved.path() ? named : resolved;
}

}  // namespace

std::vector<std::int64_t> snapshot_samples(const Record& record) {
  std::vector<std::int64_t> samples;
  const std::int64_t stride = record.parameters.snapshots;
  for (std::int64_t sample = 0; stride > 0 && sample < record.samples(); sample += stride)
    samples.push_back(sample);
  return samples;
}

Snapshots::Snapshots(const NamedFile& result) : result_(result), folder_(folder_beside(result)) {}

NamedFile Snapshots::file_of(std::int64_t step) const { return folder_ / snapshot_name(step); }

std::vector<fs::path> Snapshots::files() const {
  std::vector<fs::path> found;
  std::error_code error;
  for (fs::directory_iterator entry(folder_.path(), error), end; entry != end;
       entry.increment(error)) {
    if (is_snapshot_name(entry->path().filename().string())) found.push_back(entry->path());
  }
  return found;
}

void Snapshots::check(const Parameters& parameters, std::string_view option) const {
  std::error_code error;
  if (parameters.snapshots == 0 || !fs::exists(folder_.path(), error)) return;
  if (!fs::is_directory(folder_.path(), error)) {
    throw InputError(
        fmt::format("{}: the snapshots go to {}, which is not a folder", option, folder_.shown()));
  }
  check_writable(folder_ / "step", option);
}

void Snapshots::refuse_foreign(const Record& record, std::int64_t step) const {
  for (const std::int64_t sample : snapshot_samples(record)) {
    const std::int64_t at = record.step[sample];
    if (at >= step || !is_of_another_run(file_of(at), record.parameters, Stamp(record, sample)))
      continue;
    throw InputError(
        fmt::format("resume: the snapshot {} is of another run; move its folder away, or add "
                    "--force to give up that run's snapshots",
                    file_of(at).shown()));
  }
}

bool Snapshots::add_to(std::vector<Output>& outputs, const Parameters& parameters,
                       std::string_view option) const {
  check(parameters, option);
  std::error_code error;
  if (files().empty() || (parameters.snapshots == 0 && !fs::exists(result_.path(), error)))
    return false;
  outputs.push_back({option, folder_});
  return true;
}

bool Snapshots::is_due(const Record& record, std::int64_t step) {
  const std::int64_t stride = record.parameters.snapshots;
  return stride > 0 && record.step.back() == step && (record.samples() - 1) % stride == 0;
}

bool Snapshots::is_sound(const Record& record, std::int64_t sample) const try {
  static_cast<void>(read(record, sample));
  return true;
} catch (const InputError&) {
  return false;
}

void Snapshots::take(const Record& record, const Ensemble& ensemble) {
  // A few realizations at a time, so that the empty sites are never all copied.
  const std::int64_t stride = std::max<std::int64_t>(1, 65536 / record.parameters.sites);
  Patches patches;
  for (std::int64_t first = 0; first < ensemble.size(); first += stride) {
    const std::int64_t count = std::min(stride, ensemble.size() - first);
    std::ranges::move(patches_of(finished_state(record, slice(ensemble, first, count)),
                                 lattice_of(record.parameters)),
                      std::back_inserter(patches));
  }
  SnapshotContent content{std::move(patches), cpu::averages_of(record.parameters, ensemble)};
  if (!folder_.empty()) return write(record, record.samples() - 1, content);
  kept_[ensemble.step] = std::make_shared<const SnapshotContent>(std::move(content));
}

void Snapshots::write(const Record& record, std::int64_t sample,
                      const SnapshotContent& content) const {
  create_folder(folder_);
  std::error_code error;
  const std::uintmax_t saved = fs::file_size(result_.path(), error);
  write_snapshot(file_of(record.step[sample]), record, sample, content.patches, content.averages,
                 error ? 0 : 2 * saved);
}

SnapshotContent Snapshots::read(const Record& record, std::int64_t sample) const {
  const NamedFile file = file_of(record.step[sample]);
  const Stamp stamp(record, sample);
  return {patches_of(read_snapshot(file, record.parameters, stamp), lattice_of(record.parameters)),
          read_averages(file, record.parameters, stamp)};
}

void Snapshots::remove_others(const Record& record) const {
  std::set<fs::path> own;
  for (const std::int64_t sample : snapshot_samples(record))
    own.insert(snapshot_name(record.step[sample]));
  for (const fs::path& file : files()) {
    if (!own.contains(file.filename())) fs::remove(file);
  }
}

bool Snapshots::has(std::int64_t step) const {
  std::error_code error;
  return folder_.empty() ? kept_.contains(step) : fs::exists(file_of(step).path(), error);
}

std::function<void()> Snapshots::undo() const {
  std::error_code error;
  const std::vector<fs::path> old = files();
  return
      [this, kept = std::set(old.begin(), old.end()), existed = fs::exists(folder_.path(), error)] {
        std::error_code ignored;
        for (const fs::path& file : files()) {
          if (!kept.contains(file)) fs::remove(file, ignored);
        }
        if (!existed) fs::remove(folder_.path(), ignored);
      };
}

std::vector<std::string> Snapshots::faults(const Record& record, std::int64_t step,
                                           bool reading) const {
  // A new run is saved before its first snapshot is written.
  if (step == 0 && record.parameters.steps > 0) return {};
  const std::vector<std::int64_t> samples = snapshot_samples(record);
  std::vector<std::string> missing;
  std::vector<std::string> faults;
  for (const std::int64_t sample : samples) {
    const std::int64_t at = record.step[sample];
    if (!has(at)) {
      missing.push_back(snapshot_name(at));
    } else if (reading && !is_sound(record, sample)) {
      faults.push_back(fmt::format("the snapshot of step {} is damaged, or of another run: {}", at,
                                   file_of(at).shown()));
    }
  }
  if (missing.empty()) return faults;
  const std::size_t shown = std::min<std::size_t>(missing.size(), 5);
  faults.push_back(fmt::format("{} lacks {} of the run's {} snapshots ({}{})", folder_.shown(),
                               missing.size(), samples.size(),
                               fmt::join(std::span(missing).first(shown), ", "),
                               shown < missing.size() ? " and more" : ""));
  return faults;
}

std::vector<Snapshot> Snapshots::list(const Record& record, std::int64_t step, const State& last,
                                      const Averages& last_averages) const {
  if (record.parameters.snapshots == 0) return {};
  const auto parameters = std::make_shared<const Parameters>(record.parameters);
  const auto lattice = std::make_shared<State>();
  for (const StateArray& array : site_tables) (*lattice).*array.values = last.*array.values;
  std::vector<Snapshot> snapshots;
  for (const std::int64_t sample : snapshot_samples(record)) {
    const std::int64_t at = record.step[sample];
    if (at == step && !has(at)) {  // it is still to be written, or lost
      snapshots.push_back({at, record.time_at(at), [last] { return last; },
                           [last_averages] { return last_averages; }});
      break;
    }
    const NamedFile file = file_of(at);
    const auto stamp = std::make_shared<const Stamp>(record, sample);
    const auto kept = folder_.empty() ? kept_.at(at) : nullptr;
    const auto averages = [=] {
      return kept ? kept->averages : read_averages(file, *parameters, *stamp);
    };
    const auto read = [=] {
      State state = kept ? whole_waves(kept->patches, lattice_of(*parameters))
                         : read_snapshot(file, *parameters, *stamp);
      for (const StateArray& array : site_tables) state.*array.values = (*lattice).*array.values;
      state.model = model_options(*parameters);
      return state;
    };
    snapshots.push_back({at, record.time_at(at), read, averages});
  }
  return snapshots;
}

}  // namespace ddnls
