#pragma once

// Every case reports "ns": nanoseconds of wall-clock time for one site and step.

#include <benchmark/benchmark.h>

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "engine/engine.hpp"
#include "schemes/program.hpp"

namespace ddnls::bench {

struct Workload {
  std::string scheme;
  /// 0 is the paper case. Otherwise every site is excited, so that no tile can be skipped.
  std::int64_t sites = 0;
  std::int64_t realizations = 1;
  /// "simd", "avx2", "reference", "dense", or on a GPU "fused", "elementwise", "cublas".
  std::string engine = "simd";
  int threads = 1;
  int deviations = 0;
  std::vector<std::int64_t> shape = {};  ///< of those sites
  double power = 2;
  double hopping_disorder = 0;
  bool single = false;
  bool beta_factor = false;
  HoppingGraph lattice = {};  ///< `shape` is then in cells
  double flux = 0;

  [[nodiscard]] Parameters parameters() const;
  [[nodiscard]] Program program() const;
  [[nodiscard]] Ensemble ensemble() const;
  [[nodiscard]] std::unique_ptr<Engine> make_engine() const;
};

/// The paper's step for its schemes, 0.16 for LN4P and LN2P, and 0.25 for the others.
double tau_of(const std::string& scheme);

/// Registers a case. `prepare` returns the work of one iteration, which returns its site steps.
using Work = std::function<double()>;
void add_case(const std::string& name, std::function<Work()> prepare);

/// Times Engine::advance after a warm-up. A GPU's result is first checked against the CPU's.
void add_case(const std::string& name, const Workload& workload);

/// The least "ns" of each case over its repetitions, since noise only ever adds time.
using Timings = std::map<std::string, double>;

void add_goals();
void add_graph_goals();
void add_lattice_goals();
void add_open_goals();
void add_precision_goals();
void add_spectrum_goals();
void print_goals(const Timings& timings);
void print_graph_goals(const Timings& timings);
void print_lattice_goals(const Timings& timings);
void print_open_goals(const Timings& timings);
void print_precision_goals(const Timings& timings);
void print_spectrum_goals(const Timings& timings);
/// Prints `factor` times the ratio of two goals' times, if both have run.
void print_ratio(const Timings& timings, const std::string& what, const std::string& above,
                 const std::string& below, double factor, const std::string& goal);

/// "sweep/": every scheme, engine and size. "gpu/": the CUDA engines beside the CPU.
void add_sweeps();
void print_sweeps(const Timings& timings);

}  // namespace ddnls::bench
