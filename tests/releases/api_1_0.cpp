// A user's program, written against release 1.0.0 with every public name. It must keep compiling
// and working as it is. The argument is a directory for its files.

#include <cmath>
#include <cstdio>
#include <ddnls/ddnls.hpp>
#include <fstream>

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::printf("broken: %s\n", what);
  failures += holds ? 0 : 1;
}

void use_schemes(const std::filesystem::path& directory) {
  using ddnls::Part;
  const std::vector<ddnls::Flow> flows{{Part::A, 0.5}, {Part::H, 1}, {Part::A, 0.5}};
  const ddnls::Scheme mine("mine", flows, 2);
  expect(mine.name() == "mine" && mine.order() == 2 && mine.keeps_norm(), "Scheme");
  expect(ddnls::schemes().at(0).flows() == flows && ddnls::schemes().at(16).name() == "AEO6BM",
         "schemes");
  expect(!ddnls::Scheme("three", {{Part::A, 1}, {Part::B, 1}, {Part::C, 1}}).keeps_norm(),
         "B and C");
  std::ofstream(directory / "scheme.txt") << "A 1\nE 1\nO 1\n";
  const ddnls::Scheme read = ddnls::read_scheme(directory / "scheme.txt");
  expect(read.flows()[1].part == Part::E && read.flows()[2] == ddnls::Flow{Part::O, 1} &&
             read.flows()[0].coefficient == 1,
         "read_scheme");
  try {
    const ddnls::Scheme unknown("RK4");
    expect(false, "InputError");
  } catch (const ddnls::InputError& error) {
    expect(static_cast<const std::invalid_argument&>(error).what()[0] != 0, "its message");
  }
}

void use_runs(const std::filesystem::path& directory) {
  ddnls::Options options;
  options.sites = 64;
  options.disorder = 3;
  options.packet_width = 5;
  options.density = 2;
  options.beta = 1;
  options.boundary = ddnls::Boundary::periodic;
  options.seed = 7;
  options.realizations = 1;
  options.scheme = ddnls::Scheme("ABA864");
  options.hopping = ddnls::Hopping::banded;
  options.tau = 0.125;
  options.tolerance = 1e-12;
  options.lyapunov = true;
  options.sample_every = 4;
  options.steps = 8;
  options.backend = ddnls::Backend::cpu;
  options.kernel = ddnls::Kernel::automatic;
  options.device = 0;
  options.threads = 1;
  options.checkpoint_every = 100;
  options.wall_time = 1000;
  options.csv = directory / "samples.csv";
  options.final_state = directory / "state.csv";
  options.force = true;

  ddnls::Progress latest;
  int warnings = 0;
  ddnls::Monitor monitor;
  monitor.progress = [&](const ddnls::Progress& progress) { return (latest = progress).step >= 0; };
  monitor.warning = [&](const std::string& /*text*/) { ++warnings; };
  std::vector<std::filesystem::path> shards;
  for (const std::int64_t first : {0, 1}) {
    options.first_realization = first;
    options.output = shards.emplace_back(directory / std::to_string(first));
    ddnls::run(options, monitor);
  }
  expect(latest.step == 8 && latest.steps == 8 && latest.time == 1 && warnings > 0, "Monitor");

  // Programs may hold these functions as values.
  const auto merge = &ddnls::merge;
  const auto load = &ddnls::load;
  const auto read_state = &ddnls::read_state;
  merge(directory / "both.h5", shards, true);
  expect(read_state(options.final_state).dq == load(shards[1]).state.dq, "read_state");
  ddnls::Execution more;
  more.t_end = 2;
  more.backend = ddnls::Backend::reference;
  const ddnls::Result result = ddnls::resume(directory / "both.h5", more);

  const ddnls::Parameters& p = result.parameters;
  expect(p.sites == 64 && p.disorder == 3 && p.packet_width == 5 && p.density == 2 && p.beta == 1 &&
             p.boundary == ddnls::Boundary::periodic && p.seed == 7 &&
             p.scheme.name() == "ABA864" && p.hopping != ddnls::Hopping::dense && p.tau == 0.125 &&
             p.tolerance == 1e-12 && p.lyapunov && !p.samples_per_decade && p.sample_every == 4 &&
             p.steps == 16,
         "Parameters");
  expect(result.steps_done == 16 && result.engine == "reference" && result.non_finite.empty() &&
             result.realization == std::vector<std::int64_t>{0, 1} && result.step.back() == 16 &&
             result.time.back() == 2 && result.elapsed.size() == 5,
         "Result");
  const ddnls::Table& norm = result.observables.at("norm");
  expect(norm.rows == 2 && norm.columns == 5 && norm.values.size() == 10 &&
             std::abs(norm(1, 4) - 10) < 1e-12,
         "Table");
  expect(result.statistics.at("finite_count").back() == 2 &&
             result.profiles.at("deviation").columns == 64,
         "statistics and profiles");
}

void use_simulation() {
  ddnls::Options options;
  options.initial = ddnls::State{1, {0.5}, {2}, {0}, {}, {}};
  options.boundary = ddnls::Boundary::fixed;
  options.beta = 1;
  options.tau = 0.25;
  ddnls::Simulation first(options);
  ddnls::Simulation simulation = std::move(first);
  simulation.advance(1);
  simulation.advance_to(1, {});
  const ddnls::State state = simulation.state();
  expect(
      simulation.steps_done() == 4 && simulation.time() == 1 && simulation.parameters().tau == 0.25,
      "Simulation");
  expect(state.sites == 1 && state.realizations() == 1 && state.epsilon[0] == 0.5 &&
             state.dp.empty() &&
             std::hypot(state.q[0] - 2 * std::cos(2.5), state.p[0] + 2 * std::sin(2.5)) < 1e-14,
         "State");
  expect(std::abs(simulation.observables().at("norm")[0] - 2) < 1e-14, "observables");

  options.samples_per_decade = 3;
  options.steps = 1;
  options.backend = ddnls::Backend::automatic;
  expect(ddnls::run(options).parameters.samples_per_decade == 3, "samples_per_decade");
  expect(
      ddnls::Backend::cuda != options.backend && ddnls::Kernel::fused != ddnls::Kernel::elementwise,
      "enumerations");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  std::filesystem::create_directories(argv[1]);
  expect(ddnls::version() >= "1.0.0", "version");
  use_schemes(argv[1]);
  use_runs(argv[1]);
  use_simulation();
  std::printf("%d broken\n", failures);
  return failures == 0 ? 0 : 1;
}
