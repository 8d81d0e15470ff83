#include "benchmarks/cases.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "cpu/engines.hpp"
#include "cuda/engines.hpp"
#include "model/random_lattice.hpp"
#include "run/pacer.hpp"
#include "schemes/floats.hpp"
#include "schemes/linear_flow.hpp"
#include "tests/support/data.hpp"

namespace ddnls::bench {
namespace {

bool on_gpu(const std::string& engine) {
  return engine == "fused" || engine == "elementwise" || engine == "cublas";
}

void check_against_cpu(Engine& engine, Workload workload) {
  const double allowed = workload.engine == "cublas" ? 1e-12 : 0;
  workload.engine = "simd";
  const auto cpu = workload.make_engine();
  for (Engine* each : {&engine, cpu.get()}) each->advance(3);
  for (const auto& [name, array, role] : all_state_arrays) {
    const std::vector<double>& got = engine.ensemble().state.*array;
    const std::vector<double>& wanted = cpu->ensemble().state.*array;
    if (!std::equal(got.begin(), got.end(), wanted.begin(),
                    [&](double a, double b) { return std::abs(a - b) <= allowed; })) {
      throw std::runtime_error("the GPU's result differs from the CPU's");
    }
  }
}

}  // namespace

double tau_of(const std::string& scheme) {
  static const std::map<std::string, double> steps{
      {"LF", 0.0025}, {"SABA2", 0.01},  {"S4", 0.05},      {"ABA864", 0.175}, {"ABC4Y", 0.05},
      {"SS4", 0.05},  {"SS864", 0.125}, {"ABC6SS", 0.225}, {"LN4P", 0.16},    {"LN2P", 0.16}};
  return steps.contains(scheme) ? steps.at(scheme) : 0.25;
}

Parameters Workload::parameters() const {
  Parameters parameters;
  parameters.sites = sites == 0 ? 1000 : sites;
  if (!shape.empty()) parameters = on_lattice(parameters, Lattice::box(shape, Boundary::fixed));
  parameters.packet_width = parameters.sites;
  if (lattice) parameters.sites = sites;
  parameters.lattice = lattice;
  parameters.flux = flux;
  parameters.disorder = 4;
  parameters.density = 0.1;  // that of a packet early in its spreading
  parameters.beta = 0.72;
  parameters.power = power;
  parameters.hopping_disorder = hopping_disorder;
  if (beta_factor) parameters.site_tables = "beta_factor";
  parameters.scheme = Scheme(scheme);
  parameters.tau = tau_of(scheme);
  parameters.hopping = engine == "dense" || engine == "cublas" ? Hopping::dense : Hopping::banded;
  return parameters;
}

Program Workload::program() const {
  const Parameters own = parameters();
  const Program program =
      compile(own, linear_range(own.scheme, own.tau, linear_radius(own, std::nullopt)));
  return single ? in_floats(program, float_exponent(own, ensemble().floor[0])) : program;
}

Ensemble Workload::ensemble() const {
  State state = sites == 0 ? read_state(test::source_directory / "examples/paper_case.csv")
                           : random_lattice(parameters(), 0, realizations);
  for (std::size_t l = 0; beta_factor && l < state.q.size(); ++l)
    state.beta_factor.push_back(1 + 0.5 * std::sin(static_cast<double>(l)));
  add_random_deviations(state, lattice_of(parameters()), 1, 0, deviations);
  return start_ensemble(std::move(state));
}

std::unique_ptr<Engine> Workload::make_engine() const {
  if (on_gpu(engine)) {
    return gpu::make_engine(program(), ensemble(), gpu::survey().devices.at(0),
                            {engine == "fused" ? Kernel::fused : Kernel::elementwise});
  }
  if (engine == "reference") return cpu::make_reference_engine(program(), ensemble(), threads);
  cpu::Settings settings{threads};
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (target.name == engine) settings.target = &target;
  }
  return cpu::make_engine(program(), ensemble(), settings);
}

void add_case(const std::string& name, std::function<Work()> prepare) {
  // The goals are interleaved and repeated, so they keep their engines; the sweeps are too many to.
  const bool keep = name.starts_with("goal/");
  const auto body = [=, prepare = std::move(prepare),
                     kept = std::make_shared<Work>()](benchmark::State& state) {
    try {
      const Work work = *kept ? *kept : prepare();
      if (keep) *kept = work;
      double site_steps = 0;
      const Stopwatch watch;
      while (state.KeepRunning()) site_steps += work();
      state.counters["ns"] = 1e9 * watch.seconds() / site_steps;
    } catch (const std::exception& error) {
      state.SkipWithError(error.what());
    }
  };
  auto* const registered = benchmark::RegisterBenchmark(name.c_str(), body);
  registered->Iterations(keep ? 1 : 3)->UseRealTime()->Unit(benchmark::kMillisecond);
  if (keep) registered->Repetitions(30)->DisplayAggregatesOnly(false);
}

void add_case(const std::string& name, const Workload& workload) {
  add_case(name, [workload]() -> Work {
    const std::shared_ptr engine = workload.make_engine();
    const auto sites = static_cast<double>(engine->ensemble().state.q.size());
    if (on_gpu(workload.engine)) check_against_cpu(*engine, workload);
    // The paper case is taken past the time in which its tails are zero.
    const bool quick = workload.engine != "dense" && workload.engine != "reference";
    if (workload.sites == 0 && quick)
      engine->advance(static_cast<std::int64_t>(1000 / tau_of(workload.scheme)));

    // A call packs and unpacks the state, so it must be long enough: for large states, as long as
    // the run loop makes it. advance() returns only when a GPU has finished.
    const double seconds = std::clamp(sites * 3e-7, 0.03, Pacer::longest_call);
    engine->advance(1);  // the way in must not count as a step
    Pacer pacer;
    std::int64_t steps = 0;
    for (const Stopwatch warm_up; warm_up.seconds() < 2 * seconds;)
      steps = pacer.advance(*engine, 1 << 30, seconds);
    return [engine, steps, sites] {
      engine->advance(steps);
      return sites * static_cast<double>(steps);
    };
  });
}

}  // namespace ddnls::bench
