// ddnls-bench: Google Benchmark's flags apply. Without a filter it runs the speed goals and, where
// there is a GPU, the comparison with it. --benchmark_filter=. adds the sweep over every scheme.

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "benchmarks/cases.hpp"
#include "cpu/vector_target.hpp"

namespace ddnls::bench {
namespace {

/// Keeps the timings, and shows each case once.
class Collector final : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& context) override { return display_->ReportContext(context); }
  void Finalize() override { display_->Finalize(); }

  void ReportRuns(const std::vector<Run>& runs) override {
    const Run* best = nullptr;
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      if (!run.counters.contains("ns")) {
        failed = true;
        return display_->ReportRuns({run});
      }
      if (best == nullptr || run.counters.at("ns") < best->counters.at("ns")) best = &run;
    }
    if (best == nullptr) return;
    timings[best->run_name.function_name] = best->counters.at("ns");
    display_->ReportRuns({*best});
  }

  Timings timings;
  bool failed = false;

 private:
  benchmark::BenchmarkReporter* display_ = benchmark::CreateDefaultDisplayReporter();
};

}  // namespace
}  // namespace ddnls::bench

int main(int argc, char** argv) {
  using namespace ddnls::bench;
  std::string filter = "--benchmark_filter=^(goal|gpu)/";
  std::string interleave = "--benchmark_enable_random_interleaving=true";
  std::vector<char*> arguments{argv[0], filter.data(), interleave.data()};
  arguments.insert(arguments.end(), argv + 1, argv + argc);
  auto count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (benchmark::ReportUnrecognizedArguments(count, arguments.data())) return 2;

  benchmark::AddCustomContext("vector target", std::string(ddnls::cpu::chosen_target().name));
  add_goals();
  add_lattice_goals();
  add_graph_goals();
  add_open_goals();
  add_precision_goals();
  add_spectrum_goals();
  add_sweeps();
  Collector collector;
  benchmark::RunSpecifiedBenchmarks(&collector);
  benchmark::Shutdown();
  print_sweeps(collector.timings);
  print_goals(collector.timings);
  print_lattice_goals(collector.timings);
  print_graph_goals(collector.timings);
  print_open_goals(collector.timings);
  print_precision_goals(collector.timings);
  print_spectrum_goals(collector.timings);
  return collector.failed ? 1 : 0;
}
