#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "ddnls/error.hpp"
#include "ddnls/run.hpp"
#include "files/additions.hpp"
#include "files/file_lock.hpp"
#include "files/overwriting.hpp"
#include "files/same_run.hpp"
#include "files/snapshots.hpp"
#include "run/stored_run.hpp"
#include "samples/watchdog.hpp"
#include "sums/averages.hpp"

namespace ddnls {
namespace {

struct Shard {
  std::string name;
  Checkpoint content;
  Snapshots snapshots;
};

/// A realization's shard, and its place there.
struct Origin {
  const Shard* shard;
  std::int64_t index;
};

void require_same_run(const Shard& first, const Shard& other) {
  const Record& a = first.content.record;
  const Record& b = other.content.record;
  std::vector<std::string> differences = differences_of(a.parameters, b.parameters);
  const auto compare = [&](const char* name, std::int64_t x, std::int64_t y) {
    if (x != y) differences.push_back(fmt::format("{} ({} and {})", name, x, y));
  };
  compare("steps", a.parameters.steps, b.parameters.steps);
  compare("steps done", first.content.ensemble.step, other.content.ensemble.step);
  if (differences.empty() && a.step != b.step) differences.emplace_back("their sample times");
  if (differences.empty()) return;
  const bool chosen_apart =
      a.parameters.tau != b.parameters.tau && a.parameters.tolerance && b.parameters.tolerance;
  throw InputError(fmt::format("cannot merge {} and {}: they differ in {}{}", first.name,
                               other.name, fmt::join(differences, ", "),
                               chosen_apart ? "; a run chooses its step for its own --initial, so "
                                              "give all shards the same --tau, or --scheme auto"
                                            : ""));
}

std::map<std::int64_t, Origin> sort_realizations(const std::vector<Shard>& shards) {
  std::map<std::int64_t, Origin> origins;
  for (const Shard& shard : shards) {
    const std::vector<std::int64_t>& numbers = shard.content.record.realization;
    std::vector<std::int64_t> repeated;
    std::set<std::string> holders;
    for (std::int64_t i = 0; i < std::ssize(numbers); ++i) {
      const auto [entry, added] = origins.emplace(numbers[i], Origin{&shard, i});
      if (added) continue;
      repeated.push_back(numbers[i]);
      holders.insert(entry->second.shard->name);
    }
    if (repeated.empty()) continue;
    throw InputError(fmt::format("cannot merge: {} repeats {} of {}", shard.name,
                                 name_realizations(repeated), fmt::join(holders, ", ")));
  }
  return origins;
}

/// A mean comes from the mean and the number of finite realizations of each shard.
void join_profile(const std::vector<Shard>& shards, const Profile& profile, Record& joined) {
  const std::int64_t width = profile.width(joined.parameters.sites);
  const bool is_mean = profile.kind == Profile::share;
  for (std::int64_t sample = 0; sample < joined.samples(); ++sample) {
    const auto total = static_cast<double>(joined.finite_count(sample));
    const auto sum = joined.profiles[profile.index].begin() + sample * width;
    std::fill_n(sum, width, total > 0 || !is_mean ? 0 : NAN);
    for (const Shard& shard : shards) {
      const Record& record = shard.content.record;
      const double weight = is_mean ? static_cast<double>(record.finite_count(sample)) / total : 1;
      for (std::int64_t i = 0; i < width && weight > 0; ++i)
        sum[i] += weight * record.profiles[profile.index][sample * width + i];
    }
  }
}

/// The warnings that one run of all the realizations would have given.
void join_warnings(const std::vector<Shard>& shards, const State& state, Record& joined) {
  const auto arrival = [](const Shard& shard) {
    const Record& record = shard.content.record;
    return std::pair(record.ends_step.value_or(INT64_MAX), record.realization.front());
  };
  const Shard& first_at_an_end = *std::ranges::min_element(
      shards, [&](const Shard& a, const Shard& b) { return arrival(a) < arrival(b); });
  joined.ends_step = first_at_an_end.content.record.ends_step;
  joined.warnings.clear();
  for (const Shard& shard : shards) {
    for (const Warning& warning : shard.content.record.warnings) {
      if (warning.kind != Warning::ends || &shard == &first_at_an_end) joined.warn(warning);
    }
  }
  warn_of_twins(joined, state);
  Watchdog().review(joined);
}

Checkpoint join(const std::vector<Shard>& shards) {
  const std::map<std::int64_t, Origin> origins = sort_realizations(shards);
  const std::int64_t count = std::ssize(origins);
  Record record = shards.front().content.record;
  Ensemble ensemble = blank_like(shards.front().content.ensemble, count);
  record.merged = true;
  record.realization.clear();
  record.baseline.clear();
  record.end_limits.clear();
  for (Column& column : record.columns) column.values.resize(record.samples() * count);

  for (const auto& [number, origin] : origins) {
    const Checkpoint& source = origin.shard->content;
    const std::int64_t r = record.realizations();
    record.realization.push_back(number);
    record.baseline.push_back(source.record.baseline[origin.index]);
    record.end_limits.push_back(source.record.end_limits[origin.index]);
    copy_rows(source.ensemble, origin.index, 1, ensemble, r);
    for (std::size_t c = 0; c < record.columns.size(); ++c) {
      for (std::int64_t sample = 0; sample < record.samples(); ++sample) {
        record.columns[c].values[sample * count + r] =
            source.record.values(source.record.columns[c], sample)[origin.index];
      }
    }
  }
  for (const Profile& profile : profiles_for(record.deviations()))
    join_profile(shards, profile, record);
  std::set<std::string> columns;
  for (const Shard& shard : shards) columns.insert(shard.content.record.table_columns);
  columns.erase("");
  record.table_columns = fmt::format("{}", fmt::join(columns, " and "));
  join_warnings(shards, ensemble.state, record);
  // Shards run side by side, so the slowest gives the time.
  for (const Shard& shard : shards) {
    if (shard.content.record.seconds <= record.seconds) continue;
    record.seconds = shard.content.record.seconds;
    record.elapsed = shard.content.record.elapsed;
  }
  return {std::move(record), std::move(ensemble)};
}

/// The samples whose snapshot all shards have. It reads them all, so that a merge which cannot be
/// finished has overwritten nothing.
std::vector<std::int64_t> joinable_samples(const std::vector<Shard>& shards, const Record& joined,
                                           const Snapshots& output) {
  const auto replaced = std::ranges::find_if(shards, [&](const Shard& shard) {
    return shard.snapshots.folder().path() == output.folder().path();
  });
  std::vector<std::int64_t> samples;
  for (const std::int64_t sample : snapshot_samples(joined)) {
    const auto has_it = [&](const Shard& shard) {
      return shard.snapshots.has(joined.step[sample]);
    };
    const auto lacking = std::ranges::find_if_not(shards, has_it);
    if (lacking == shards.end()) {
      for (const Shard& shard : shards)
        static_cast<void>(shard.snapshots.read(shard.content.record, sample));
      samples.push_back(sample);
    } else if (replaced != shards.end() && has_it(*replaced)) {
      throw InputError(
          fmt::format("merge: {} lacks snapshots, so those in {} would be lost; name a new output",
                      lacking->snapshots.folder().shown(), output.folder().shown()));
    }
  }
  return samples;
}

/// Leaves out those that some shard lacks, and returns a warning of each such shard. If the output
/// is an input too, a kill leaves its snapshots with more realizations, which it can still read.
std::vector<std::string> join_snapshots(const std::vector<Shard>& shards, const Record& joined,
                                        const Snapshots& output) {
  for (const std::int64_t sample : joinable_samples(shards, joined, output)) {
    SnapshotContent all{Patches(joined.realizations())};
    for (const Shard& shard : shards) {
      const Record& record = shard.content.record;
      SnapshotContent own = shard.snapshots.read(record, sample);
      all.averages.count = own.averages.count;
      for (std::int64_t r = 0; r < record.realizations(); ++r) {
        const std::int64_t place =
            std::ranges::lower_bound(joined.realization, record.realization[r]) -
            joined.realization.begin();
        all.patches[place] = std::move(own.patches[r]);
        for (const AverageTable& entry : average_tables) {
          const Table& from = own.averages.*entry.table;
          Table& to = all.averages.*entry.table;
          to.values.resize((to.rows = joined.realizations()) * (to.columns = from.columns));
          std::copy_n(from.values.begin() + r * from.columns, from.columns,
                      to.values.begin() + place * to.columns);
        }
      }
    }
    output.write(joined, sample, all);
  }
  std::vector<std::string> warnings;
  for (const Shard& shard : shards) {
    for (const std::string& fault : shard.snapshots.faults(shard.content.record, INT64_MAX, false))
      warnings.push_back(fault + ", so the merged run lacks them too");
  }
  return warnings;
}

constexpr const char* further_run = "a run that has come further than the inputs";

/// What an old file holds that the joined run does not, if anything.
std::optional<std::string> loss_of(const Checkpoint& old, const Checkpoint& joined,
                                   std::size_t inputs) {
  const Record& was = old.record;
  const std::vector<std::int64_t>& numbers = joined.record.realization;
  std::vector<std::int64_t> lost;
  std::set_difference(was.realization.begin(), was.realization.end(), numbers.begin(),
                      numbers.end(), std::back_inserter(lost));
  if (!lost.empty()) return name_realizations(lost) + ", which no input has";
  // An earlier merge took no step itself. But beside a single input it may be one of two studies.
  if (was.merged && inputs > 1) return std::nullopt;
  const auto differences = differences_of(was.parameters, joined.record.parameters);
  if (!differences.empty())
    return fmt::format("a run that differs from the inputs in {}", fmt::join(differences, ", "));
  // One that has gone on from a merge of just these shards was named on purpose, as by a script
  // that is run again. Released programs do that.
  const bool remade = inputs > 1 && was.realization == numbers;
  if (old.ensemble.step > joined.ensemble.step && !remade) return further_run;
  if (!starts_alike(was, joined.record)) return "a run from another initial state than the inputs";
  return std::nullopt;
}

/// In `ddnls merge shard-*.h5` the first shard stands where the output belongs, and would be lost.
/// Returns the own names of an output that may be replaced.
OwnNames check_old_output(const NamedFile& output, const Checkpoint& joined, std::size_t inputs,
                          bool force) {
  if (!is_hdf5(output)) return {};
  std::string objection;
  std::string_view way_out = "name a new file";
  try {
    Checkpoint old = read_result_file(output);
    const std::optional<std::string> loss = loss_of(old, joined, inputs);
    const bool further = !old.record.merged && old.ensemble.step > joined.ensemble.step;
    if (!loss && (force || !further)) return std::move(old.own);
    if (!loss) way_out = "name a new file, or add --force to discard those steps";
    objection = fmt::format("{} holds {}", output.shown(), loss.value_or(further_run));
  } catch (const InputError& error) {
    objection = error.what();
  }
  throw InputError(
      fmt::format("merge: the first name is the output, but {}; {}", objection, way_out));
}

}  // namespace

std::vector<std::string> merge_files(const std::filesystem::path& output_name,
                                     const std::vector<std::filesystem::path>& inputs, bool force) {
  if (inputs.empty()) throw InputError("merge needs at least one input file");
  const NamedFile output(output_name);
  const std::vector<NamedFile> files(inputs.begin(), inputs.end());
  check_replaceable(output, "merge");
  const FileLock lock(output);
  std::vector<Shard> shards;
  for (const NamedFile& input : files) {
    shards.push_back({input.shown(), read_result_file(input), Snapshots(input)});
    require_same_run(shards.front(), shards.back());
  }
  const Checkpoint joined = join(shards);
  const OwnNames replaced = check_old_output(output, joined, files.size(), force);
  const Snapshots snapshots(output);
  std::vector<Output> outputs{{"merge", output}};
  const bool replaces_snapshots = snapshots.add_to(outputs, joined.record.parameters, "merge");
  if (!force) refuse_existing(outputs);
  std::vector<std::string> warnings = joined.record.warning_texts();
  for (std::size_t i = 0; i < files.size(); ++i) {
    const std::vector<std::string> added = Additions(files[i], shards[i].content.own).names();
    if (added.empty() || files[i].path() == output.path()) continue;
    warnings.push_back(fmt::format("what was added to {} stays there, and is not in {}: {}",
                                   files[i].shown(), output.shown(), fmt::join(added, ", ")));
  }
  const std::function<void()> undo = snapshots.undo();
  Saved saved;
  try {
    std::ranges::move(join_snapshots(shards, joined.record, snapshots),
                      std::back_inserter(warnings));
    saved = write_result_file(output, joined.record, joined.ensemble, &lock, replaced);
  } catch (...) {
    undo();
    throw;
  }
  if (replaces_snapshots) snapshots.remove_others(joined.record);
  if (saved.notice) warnings.push_back(*saved.notice);
  return warnings;
}

void merge(const std::filesystem::path& output, const std::vector<std::filesystem::path>& inputs,
           bool force) {
  merge_files(output, inputs, force);
}

}  // namespace ddnls
