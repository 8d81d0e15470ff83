// The speed goals, each a ratio of two cases of the same run.

#include <fmt/format.h>

#include <thread>

#include "benchmarks/baselines.hpp"
#include "benchmarks/cases.hpp"
#include "cpu/vector_target.hpp"

namespace ddnls::bench {
namespace {

constexpr std::pair<std::int64_t, std::int64_t> sizes[] = {
    {1000, 1}, {997, 1},  {1025, 1},   {32, 64},     {100, 16},
    {300, 8},  {2000, 1}, {10'000, 1}, {100'000, 1}, {1'000'000, 1}};

template <class Real>
Work prepare_loop(decltype(vectorized_steps<Real>)* steps) {
  const Workload workload{"ABC6SS"};
  const auto engine = workload.make_engine();
  engine->advance(4000);
  State state = engine->ensemble().state;
  for (std::vector<double>* array : {&state.q, &state.p}) {
    array->insert(array->begin(), 0);
    array->push_back(0);
  }
  const auto as_real = [](const std::vector<double>& all) {
    return std::vector<Real>(all.begin(), all.end());
  };
  return [steps, program = workload.program(), epsilon = as_real(state.epsilon),
          q = as_real(state.q), p = as_real(state.p)]() mutable {
    steps(program, epsilon, q, p, 150);
    return 150.0 * static_cast<double>(epsilon.size());
  };
}

/// The first or the second thousand time units of the paper case, on a new engine each time.
Work prepare_span(bool first) {
  const Workload workload{"AEO6BM"};
  const std::shared_ptr engine = workload.make_engine();
  if (!first) engine->advance(4000);
  return [engine, start = engine->ensemble()] {
    engine->ensemble() = start;
    engine->advance(4000);
    return 4000.0 * static_cast<double>(start.state.sites);
  };
}

/// Two engines that share nothing: the most that two threads can give on this machine.
Work prepare_independent_pair() {
  const Workload workload{"AEO6BM", 1000, 8};
  const std::shared_ptr one = workload.make_engine();
  const std::shared_ptr other = workload.make_engine();
  return [one, other] {
    const std::jthread thread([&] { other->advance(300); });
    one->advance(300);
    return 2 * 8000.0 * 300;
  };
}

}  // namespace

void add_goals() {
  add_case("goal/plain loop", [] { return prepare_loop<double>(plain_steps); });
  add_case("goal/vectorized loop", [] { return prepare_loop<double>(vectorized_steps); });
  add_case("goal/vectorized loop in floats", [] { return prepare_loop<float>(vectorized_steps); });
  add_case("goal/FMA", [] {
    const int lanes = std::max(2, cpu::chosen_target().doubles.lanes);
    return [lanes] { return static_cast<double>(run_fmas(lanes, 100'000'000) * lanes); };
  });
  for (const std::string scheme : {"ABC6SS", "AEO6BM", "ABA864", "LN4P"}) {
    add_case("goal/" + scheme, Workload{scheme});
    add_case("goal/" + scheme + " lyapunov", Workload{scheme, 0, 1, "simd", 1, 1});
  }
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (target.name == "avx2") add_case("goal/ABC6SS avx2", Workload{"ABC6SS", 0, 1, "avx2"});
  }
  add_case("goal/ABA864 dense", Workload{"ABA864", 0, 1, "dense"});
  for (const auto& [sites, count] : sizes)
    add_case(fmt::format("goal/N={}", sites), Workload{"AEO6BM", sites, count});
  add_case("goal/ensemble", Workload{"AEO6BM", 1000, 16});
  add_case("goal/ensemble 2 threads", Workload{"AEO6BM", 1000, 16, "simd", 2});
  add_case("goal/N=100000 2 threads", Workload{"AEO6BM", 100'000, 1, "simd", 2});
  add_case("goal/independent pair", prepare_independent_pair);
  add_case("goal/early", [] { return prepare_span(true); });
  add_case("goal/later", [] { return prepare_span(false); });
}

void print_ratio(const Timings& timings, const std::string& what, const std::string& above,
                 const std::string& below, double factor, const std::string& goal) {
  const auto a = timings.find("goal/" + above);
  const auto b = timings.find("goal/" + below);
  if (a == timings.end() || b == timings.end()) return;
  fmt::print(stderr, "{:<62}{:>9.3g}   {}\n", what, factor * a->second / b->second, goal);
}

void print_goals(const Timings& timings) {
  const auto row = std::bind_front(print_ratio, std::cref(timings));
  const auto per_time = [](const char* above, const char* below) {
    return tau_of(below) / tau_of(above);
  };

  row("ABC6SS: speed over the plain loop", "plain loop", "ABC6SS", 1, ">= 11");
  row("AEO6BM: speed over the plain loop, per unit of time", "plain loop", "AEO6BM",
      per_time("ABC6SS", "AEO6BM"), ">= 12");
  row("ABC6SS: speed over the vectorized loop", "vectorized loop", "ABC6SS", 1, "");
  row("AEO6BM: speed over the vectorized loop, per unit of time", "vectorized loop", "AEO6BM",
      per_time("ABC6SS", "AEO6BM"), "");
  row("ABC6SS with AVX2: speed over the plain loop", "plain loop", "ABC6SS avx2", 1, ">= 5");
  for (const std::string scheme : {"ABC6SS", "AEO6BM", "ABA864", "LN4P"}) {
    row(scheme + ": arithmetic instructions, as a share of the FMA rate", "FMA", scheme,
        operations_per_site(Workload{scheme}.program(), 0),
        scheme == "LN4P" ? ">= 0.75" : ">= 0.8");
    row(scheme + ": time with --lyapunov over without", scheme + " lyapunov", scheme, 1,
        scheme == "LN4P" ? "" : "<= 1.8");
  }
  row("ABA864: speed of banded over dense", "ABA864 dense", "ABA864", 1, ">= 200");
  row("ABA864: time over ABC6SS, per unit of time", "ABA864", "ABC6SS",
      per_time("ABA864", "ABC6SS"), "<= 2.5");
  for (const auto& [sites, count] : sizes) {
    if (sites == 1000) continue;
    row(fmt::format("{} x {} sites: time a site over N = 1000", count, sites),
        fmt::format("N={}", sites), "N=1000", 1,
        sites == 997 || sites == 1025 ? "<= 1.15" : "<= 1.5");
  }
  row("two threads: speed on an ensemble", "ensemble", "ensemble 2 threads", 1, ">= 1.8");
  row("two threads: speed on one chain of 1e5 sites", "N=100000", "N=100000 2 threads", 1,
      ">= 1.8");
  row("two independent engines: speed", "ensemble", "independent pair", 1, "the machine's limit");
  row("time of the first thousand time units over the second", "early", "later", 1, "<= 1.1");
}

}  // namespace ddnls::bench
