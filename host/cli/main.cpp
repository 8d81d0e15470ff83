#include <H5public.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>

#include "cli/commands.hpp"
#include "cli/reports.hpp"
#include "cli/signals.hpp"
#include "ddnls/error.hpp"
#include "files/safe_file.hpp"
#include "mpi/cluster.hpp"
#include "system/interruption.hpp"

namespace ddnls::cli {
namespace {

constexpr const char* run_examples = R"(Examples:
  ddnls run
      the paper's setting, to t = 1e4
  ddnls run --scheme auto --realizations 100 --t-end 1e7 --lyapunov --output weeks.h5
      an ensemble that can be stopped at any time, and resumed
  ddnls run --initial state.csv --scheme ABC6SS --tau 0.225 --csv -
      your own state, with the samples on standard output

Counts accept 1e6. Exit status: 0 done, 1 failure, 2 bad input, 3 finished with
non-finite realizations, 128 + signal when stopped (142 by --wall-time).)";

constexpr const char* resume_examples = R"(Examples:
  ddnls resume weeks.h5
      finish the run
  ddnls resume weeks.h5 --t-end 1e8 --wall-time 47:30:00
      extend it, and stop in time for the batch system)";

constexpr const char* overview = R"(Examples:
  ddnls run --scheme auto --realizations 100 --t-end 1e6 --output study.h5
  ddnls resume study.h5 --t-end 1e7
  ddnls export study.h5 --csv study.csv
  ddnls plot study.h5 -o study.png

`ddnls COMMAND --help` lists a command's options.)";

/// Prints a footer as it is written. Newer versions of CLI11 reflow it, which splits the examples.
class HelpFormatter : public CLI::Formatter {
 public:
  std::string make_footer(const CLI::App* /*app*/) const override { return {}; }
  std::string make_help(const CLI::App* app, std::string name,
                        CLI::AppFormatMode mode) const override {
    std::string help = Formatter::make_help(app, std::move(name), mode);
    help.erase(help.find_last_not_of('\n') + 1);
    const std::string footer = app->get_footer();
    return help + (footer.empty() ? "" : "\n\n" + footer) + "\n";
  }
};

/// Options that `resume` refuses are there but hidden, so that it can say why.
void add_run_options(CLI::App& command, OptionValues& values, bool resuming) {
  const auto add = [&](const std::string& name, std::string_view placeholder, std::string_view help,
                       std::string_view group) {
    CLI::Option* option = nullptr;
    if (placeholder.empty()) {
      option = command.add_flag_function("--" + name, [&values, name](std::int64_t count) {
        values[name] = count > 0 ? "true" : "false";
      });
    } else {
      option = command.add_option_function<std::string>(
          "--" + name, [&values, name](const std::string& value) { values[name] = value; });
      option->type_name(std::string(placeholder))
          ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
    }
    option->description(std::string(help))->group(std::string(group));
  };
  add("config", "FILE", "The same options as TOML; the command line wins", "Options");
  add("quiet", "", "No progress or summary", "Options");
  for (const OptionEntry& entry : option_table()) {
    add(std::string(entry.name), entry.placeholder, entry.help,
        resuming && !entry.resumable ? "" : entry.group);
  }
}

int dispatch(int argc, char** argv, const EngineFactory& make_engine) {
  CLI::App app("Symplectic integration of the disordered discrete nonlinear Schroedinger lattice",
               "ddnls");
  app.set_version_flag("--version", describe(own_provenance()));
  app.require_subcommand(0, 1);
  app.formatter(std::make_shared<HelpFormatter>());
  app.get_formatter()->column_width(30);

  OptionValues values;
  std::string file;
  std::string csv;
  std::vector<std::string> inputs;
  bool force = false;
  const auto with_file = [&](const char* name, const char* description) {
    CLI::App* const command = app.add_subcommand(name, description);
    command->add_option("file", file, "The result file")->type_name("FILE.h5")->required();
    return command;
  };
  CLI::App* const run =
      app.add_subcommand("run", "Integrate; with no options, the paper's setting to t = 1e4");
  add_run_options(*run->footer(run_examples), values, false);
  CLI::App* const resume = with_file("resume", "Finish or extend a run in place");
  add_run_options(*resume->footer(resume_examples), values, true);
  CLI::App* const merge = with_file("merge", "Join runs that differ only in their realizations");
  merge->add_option("inputs", inputs, "The files to join")->type_name("IN.h5")->required();
  const CLI::App* const info = with_file("info", "Describe a result file, and check it");
  CLI::App* const exporter = with_file("export", "Write the samples of a result file as text");
  exporter->add_option("--csv", csv, "Where to; - is standard output")
      ->type_name("FILE")
      ->required();
  for (CLI::App* command : {merge, exporter}) {
    command->add_flag("--force", force, "Overwrite an existing file");
    command->add_flag("--quiet")->description(
        "Accepted, as in run; this prints only errors and warnings");
  }
  const CLI::App* const schemes = app.add_subcommand("schemes", "List the schemes");
  const CLI::App* const devices =
      app.add_subcommand("devices", "List the CPU's vector target and the GPUs");
  // The Python package's command takes this one before it starts this program.
  app.add_subcommand("plot", "Draw result files; needs the Python package")
      ->prefix_command()
      ->set_help_flag();
  app.footer(overview);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    throw InputError(std::string(error.what()) + "; see --help");
  }

  if (app.got_subcommand("plot")) {
    throw InputError(
        "plot comes with the Python package: run `pip install .` in ddnls's source folder, and "
        "then `python -m ddnls plot FILE.h5 -o FIGURE.png`");
  }
  if (*run) return integrate(values, std::nullopt, make_engine);
  if (*resume) return integrate(values, file, make_engine);
  if (*merge) {
    for (const std::string& warning : merge_files(file, {inputs.begin(), inputs.end()}, force))
      std::fprintf(stderr, "ddnls: warning: %s\n", warning.c_str());
  } else if (*exporter) {
    export_samples(NamedFile(file), NamedFile(csv), force);
  } else if (*info) {
    check_file(NamedFile(file));
  } else if (*schemes || *devices) {
    TextOutput(NamedFile("-")).write(*schemes ? list_schemes() : list_devices());
  } else {
    std::fputs(app.help().c_str(), stderr);
    return status::bad_input;
  }
  return status::done;
}

int fail(const char* message, int exit_status) {
  // A reader that has closed the pipe, as `head` does, wants no complaint.
  if (stop_signal() == SIGPIPE) return status::stopped + SIGPIPE;
  std::fprintf(stderr, "ddnls: error: %s\n", message);
  return exit_status;
}

}  // namespace
}  // namespace ddnls::cli

int main(int argc, char** argv) {
  using namespace ddnls::cli;
  // After a failed write, HDF5's own clean-up at exit can crash. We close what we open.
  H5dont_atexit();
  // A file size limit then fails the write, like a full disk, instead of killing us.
  std::signal(SIGXFSZ, SIG_IGN);
  const auto reporting = [](const auto& work) {
    try {
      return work();
    } catch (const ddnls::InputError& error) {
      return fail(error.what(), status::bad_input);
    } catch (const ddnls::WriteAbandoned& error) {
      return fail(error.what(), status::stopped + stop_signal());
    } catch (const ddnls::Interrupted& error) {
      return fail(error.what(), status::stopped + (stop_signal() != 0 ? stop_signal() : SIGALRM));
    } catch (const std::bad_alloc&) {
      return fail("out of memory", status::failure);
    } catch (const std::exception& error) {
      return fail(error.what(), status::failure);
    }
  };
  const auto program = [&](const ddnls::EngineFactory& make_engine) {
    return reporting([&] { return dispatch(argc, argv, make_engine); });
  };
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const bool integrates = argc > 1 && (arguments[0] == "run" || arguments[0] == "resume");
  const ddnls::mpi::StopSignals signals{catch_stop_signals, stop_signal, note_stop_signal};
  if (!integrates) return program({});
  return reporting([&] { return ddnls::mpi::run_on_cluster(arguments, signals, program); });
}
