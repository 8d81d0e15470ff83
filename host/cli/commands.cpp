#include "cli/commands.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <csignal>
#include <cstdio>

#include "cli/progress.hpp"
#include "cli/reports.hpp"
#include "cli/signals.hpp"
#include "ddnls/error.hpp"
#include "files/overwriting.hpp"
#include "files/samples_csv.hpp"
#include "run/job.hpp"
#include "system/interruption.hpp"

namespace ddnls::cli {
namespace {

/// A run that is expected to take longer than this, with no result file, gets a warning.
constexpr double long_run_seconds = 60;

void execute(Job& job, bool quiet) {
  ProgressDisplay display(quiet);
  bool warn_of_loss = job.file().empty();
  Monitor monitor;
  monitor.warning = [&](const std::string& text) { display.message("ddnls: warning: " + text); };
  monitor.progress = [&](const Progress& progress) {
    display.update(progress);
    if (warn_of_loss && display.seconds_left().value_or(0) > long_run_seconds) {
      warn_of_loss = false;
      monitor.warning(
          fmt::format("this run will take about {} and has no --output, so it cannot be resumed if "
                      "it is stopped",
                      format_duration(*display.seconds_left())));
    }
    return stop_signal() == 0;
  };
  try {
    job.execute(monitor);
  } catch (...) {
    display.clear();
    throw;
  }
  display.clear();
}

int conclude(const Job& job, bool quiet) {
  const Record& record = job.record();
  if (!quiet)
    std::fputs(describe_outcome(record, job.extremes(), job.histories(), job.detuning()).c_str(),
               stderr);
  if (job.finished()) return record.non_finite().empty() ? status::done : status::non_finite;

  const int signal = stop_signal();
  const std::string message =
      fmt::format("ddnls: stopped by {} at step {} of {} (t = {:g}); {}\n",
                  signal != 0 ? fmt::format("signal {}", signal) : "--wall-time", job.step(),
                  record.parameters.steps, record.time_at(job.step()),
                  job.file().empty() ? "with no --output, its state is not saved"
                                     : "to go on: ddnls resume " + shell_word(job.file()));
  std::fputs(message.c_str(), stderr);
  return status::stopped + (signal != 0 ? signal : SIGALRM);
}

}  // namespace

int integrate(const OptionValues& arguments, const std::optional<std::filesystem::path>& resumed,
              const EngineFactory& make_engine) {
  const OptionValues values = with_config(arguments);
  const Options options = parse_options(values, resumed.has_value());
  const bool quiet = is_quiet(values);
  if (options.snapshots > 0 && options.output.empty())
    throw InputError("--snapshots needs --output, since they go beside the result file");
  const RunSettings settings{make_engine, false};
  Job job = [&] {
    // There is nothing to save yet, so signals keep their usual effect. Only MPI catches them.
    const Interruption interruption([] { return stop_signal() != 0; });
    return resumed ? Job(*resumed, options, settings) : Job(options, settings);
  }();
  catch_stop_signals();
  if (!quiet) {
    std::fputs(describe_setting(job.record(), job.epsilon()).c_str(), stderr);
    if (!job.snapshot_plan().empty())
      std::fprintf(stderr, "%-20s%s\n", "snapshots", job.snapshot_plan().c_str());
    std::fputs(advise_on_shards(options, job.record().parameters).c_str(), stderr);
    for (const std::string& hint : job.hints())
      std::fprintf(stderr, "%-20s%s\n", "hint", hint.c_str());
  }
  execute(job, quiet);
  return conclude(job, quiet);
}

void check_file(const NamedFile& file) {
  Checkpoint checkpoint = read_result_file(file);
  std::string text = describe_file(checkpoint);
  const std::vector<std::string> faults =
      Snapshots(file).faults(checkpoint.record, checkpoint.ensemble.step);
  for (const std::string& fault : faults) text += fmt::format("{:<20}{}\n", "warning", fault);
  TextOutput(NamedFile("-")).write(text);
  if (!faults.empty()) throw InputError(fmt::format("{}", fmt::join(faults, "; ")));
}

void export_samples(const NamedFile& file, const NamedFile& csv, bool force) {
  if (csv.path() == file.path()) throw InputError("--csv and the result file are the same file");
  const Output table{"--csv", csv};
  check_text_output(table);
  if (!force) refuse_existing({table});
  const Record record = read_result_file(file).record;
  write_text_file(csv, [&](const TextOutput& output) { start_csv(output, record); });
}

}  // namespace ddnls::cli
