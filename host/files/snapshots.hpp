#pragma once

// The snapshots of a run. A result file does not list them: they are those of its samples 0, K,
// 2K, ... Each but the first is written before the next save. So after a kill only that of step 0
// can be missing, and any past the saved step are too many. A resume makes that of the saved step
// anew.

#include <memory>

#include "ddnls/result.hpp"
#include "engine/ensemble.hpp"
#include "files/overwriting.hpp"
#include "files/snapshot_file.hpp"

namespace ddnls {

/// The samples that have one.
std::vector<std::int64_t> snapshot_samples(const Record& record);

/// What one holds.
struct SnapshotContent {
  Patches patches;
  Averages averages = {};
};

class Snapshots {
 public:
  /// Those in the folder beside that result file. Without one, they stay in memory.
  explicit Snapshots(const NamedFile& result);

  /// Empty if they stay in memory.
  [[nodiscard]] const NamedFile& folder() const { return folder_; }
  /// Throws InputError, naming `option`, unless the run's snapshots can be written.
  void check(const Parameters& parameters, std::string_view option) const;
  /// Throws InputError if one from before that step is of another run, which a resume would rob.
  void refuse_foreign(const Record& record, std::int64_t step) const;
  /// For a command that writes the result file anew. The folder is among its outputs if it holds
  /// snapshots that would be overwritten, or would lose their run. Returns whether it is.
  bool add_to(std::vector<Output>& outputs, const Parameters& parameters,
              std::string_view option) const;

  /// Whether the ensemble stands at a sample that has one.
  [[nodiscard]] static bool is_due(const Record& record, std::int64_t step);
  /// Whether the sample's file is there, and whole.
  [[nodiscard]] bool is_sound(const Record& record, std::int64_t sample) const;
  /// Of the latest sample, at which the ensemble stands.
  void take(const Record& record, const Ensemble& ensemble);
  /// It leaves room on the disk for the next save of the result file.
  void write(const Record& record, std::int64_t sample, const SnapshotContent& content) const;
  [[nodiscard]] SnapshotContent read(const Record& record, std::int64_t sample) const;
  /// Removes all that are not the record's, and what killed writes have left. Only for the holder
  /// of the result file's lock.
  void remove_others(const Record& record) const;

  /// For a command that fails: returns what removes all that is written from now on under a new
  /// name.
  [[nodiscard]] std::function<void()> undo() const;

  [[nodiscard]] bool has(std::int64_t step) const;
  /// For the user: which are missing from a run that stands at that step. With `reading`, also
  /// which are damaged.
  [[nodiscard]] std::vector<std::string> faults(const Record& record, std::int64_t step,
                                                bool reading = true) const;
  /// `last` is the state at that step, and lends them its site tables.
  [[nodiscard]] std::vector<Snapshot> list(const Record& record, std::int64_t step,
                                           const State& last, const Averages& last_averages) const;

 private:
  [[nodiscard]] NamedFile file_of(std::int64_t step) const;
  /// The files that have the name of a snapshot, or of a part of one.
  [[nodiscard]] std::vector<std::filesystem::path> files() const;

  NamedFile result_;
  NamedFile folder_;
  std::map<std::int64_t, std::shared_ptr<const SnapshotContent>> kept_;  ///< by step
};

}  // namespace ddnls
