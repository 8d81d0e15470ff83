#pragma once

#include <filesystem>
#include <optional>

#include "ddnls/run.hpp"
#include "files/file_lock.hpp"
#include "files/overwriting.hpp"
#include "files/result_file.hpp"
#include "run/integration.hpp"

namespace ddnls {

/// The run loop that the command line, Python and the C++ API share. The constructors check all
/// input and change no file; execute() does the work.
class Job {
 public:
  /// With a result file, all samples are kept. Throws Interrupted if the wall time ends first.
  explicit Job(const Options& options, RunSettings settings = {});
  Job(const std::filesystem::path& file, const Execution& execution, RunSettings settings = {});

  /// Runs to the end, or until the monitor or the wall time stops it. Either way it saves, unless
  /// it throws Interrupted, since it was stopped before the first step.
  void execute(const Monitor& monitor);

  [[nodiscard]] const Record& record() const { return run_->record(); }
  [[nodiscard]] const Extremes& extremes() const { return run_->extremes(); }
  [[nodiscard]] const Range& epsilon() const { return epsilon_; }
  /// Empty with a fixed step.
  [[nodiscard]] std::span<const GearHistory> histories() const;
  /// Empty, unless a new run's windows hold vanishing tails, such as an eigenvector has.
  [[nodiscard]] std::string hint_on_tails() const;
  [[nodiscard]] const std::filesystem::path& file() const { return file_.name(); }
  [[nodiscard]] std::int64_t step() const { return run_->step(); }
  [[nodiscard]] bool finished() const { return step() == record().parameters.steps; }

  /// The last use of a job.
  Checkpoint release() &&;

 private:
  /// Returns those that are set.
  [[nodiscard]] std::vector<Output> check_text_outputs(std::int64_t realizations) const;
  /// Does work that comes before the first step, and gives it up if it is long and `stops` or the
  /// wall time say so.
  void prepare(const std::function<bool()>& stops, const std::function<void()>& work) const;
  void start(Record record, Ensemble ensemble, RunSettings settings);
  /// Returns whether it took a sample.
  bool advance(const std::function<bool()>& stops, double seconds);
  void announce(const Monitor& monitor);
  void save();
  /// Seconds that may still go into steps, before the wall time demands the last save.
  [[nodiscard]] double time_in_hand() const;

  Stopwatch clock_;
  Execution execution_;
  NamedFile file_;
  NamedFile csv_file_{execution_.csv};
  NamedFile state_file_{execution_.final_state};
  std::optional<FileLock> lock_;
  OwnNames own_;  ///< in the file, once it is this run's
  std::unique_ptr<Integration> run_;

  /// Warnings that are not about the run, and so are not stored.
  std::vector<std::string> notices_;
  Range epsilon_;
  std::optional<TextOutput> csv_;
  bool unsaved_ = true;
  double saved_at_ = 0;
  double save_seconds_ = 0;  ///< the longest that a save has taken
};

/// Finishes the state, and derives what a Result adds.
Result to_result(Checkpoint checkpoint);

}  // namespace ddnls
