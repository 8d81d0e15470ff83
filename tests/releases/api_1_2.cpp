// A user's program, written against release 1.2.0 with every public name that it added. It must
// keep compiling and working as it is. The argument is a directory for its files.

#include <cstdio>
#include <ddnls/ddnls.hpp>
#include <utility>

namespace {

using Checks = std::vector<std::pair<const char*, bool>>;

ddnls::Options fast_path() {
  ddnls::Options options;
  options.sites = 300;
  options.beta = 0.04;
  options.scheme = ddnls::Scheme("auto");
  options.precision = ddnls::Precision::automatic;
  options.tolerance = 1e-3;
  return options;
}

Checks use_floats_and_snapshots(const std::filesystem::path& directory) {
  ddnls::Options options = fast_path();
  options.steps = 2;
  options.snapshots = 2;
  options.output = directory / "run.h5";
  options.force = true;
  const ddnls::Result result = ddnls::run(options);
  const ddnls::Snapshot last = ddnls::load(options.output).snapshots.at(1);
  return {{"Parameters", result.parameters.precision == ddnls::Precision::automatic &&
                             result.parameters.snapshots == 2 &&
                             ddnls::Options().precision == ddnls::Precision::double_precision},
          {"Gear", result.gears.at(0).precision == ddnls::Precision::single_precision},
          {"LN2P", ddnls::schemes().at(20).name() == "LN2P"},
          {"Snapshot", last.step == 2 && last.time == 4 && last.state().q == result.state.q},
          {"provenance", result.provenance.at("version") == ddnls::version() &&
                             result.provenance.contains("commit") &&
                             result.provenance.contains("compiler")}};
}

Checks save_a_simulation(const std::filesystem::path& directory) {
  ddnls::Simulation first(fast_path());
  first.advance(3);
  first.save(directory / "saved.h5", true);
  first.advance(1);
  first.save(directory / "saved.h5");
  ddnls::Execution execution;
  execution.threads = 1;
  ddnls::Simulation second = ddnls::Simulation::load(directory / "saved.h5", execution);
  for (ddnls::Simulation* simulation : {&first, &second}) simulation->advance(5);
  return {{"save and load", first.state().q == second.state().q &&
                                ddnls::Simulation::load(directory / "saved.h5").steps_done() == 4}};
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  std::filesystem::create_directories(argv[1]);
  int status = 0;
  for (const Checks& checks : {use_floats_and_snapshots(argv[1]), save_a_simulation(argv[1])}) {
    for (const auto& [what, holds] : checks) {
      std::printf("%s: %s\n", what, holds ? "works" : "broken");
      if (!holds) status = 1;
    }
  }
  return status;
}
