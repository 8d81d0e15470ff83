// The speed goals of open lattices and of time averages, beside the closed chain.

#include "benchmarks/cases.hpp"
#include "setup/engine_choice.hpp"
#include "setup/setup.hpp"

namespace ddnls::bench {
namespace {

constexpr std::int64_t chain_sites = 1024;

struct OpenGoal {
  const char* name;
  const char* goal;
  void (*set)(Options& options);
};

std::vector<double> wavy(double size) {
  std::vector<double> values(chain_sites);
  for (std::size_t l = 0; l < values.size(); ++l)
    values[l] = size * std::sin(static_cast<double>(l));
  return values;
}

void set_baths(Options& options) {
  options.temperature = {2, 1};
  options.chemical_potential = {-3};
  options.tau = 0.05;
}

const OpenGoal open_goals[] = {
    {"closed", "", [](Options& /*options*/) {}},
    {"end baths", "<= 1.5", [](Options& o) { o.end_baths = 1, set_baths(o); }},
    // So slight that the state stays above its floor however long the case runs.
    {"loss", "<= 1.6", [](Options& o) { o.loss = 1e-6; }},
    {"a drive", "<= 1.6",
     [](Options& o) {
       o.initial = {.sites = chain_sites, .drive_1 = wavy(0.5)}, o.drive_frequency = {9};
     }},
    {"a source", "<= 1.6",
     [](Options& o) {
       o.initial = {.sites = chain_sites, .source_re = std::vector(chain_sites, 1e-3)};
     }},
    {"dephasing", "<= 2", [](Options& o) { o.dephasing = 0.1; }},
    {"baths on all sites", "<= 4", [](Options& o) { o.bath = 0.2, set_baths(o); }},
    {"averages at every 10th step", "<= 1.3", [](Options& o) { o.average_every = 10; }},
    {"uneven loss", "", [](Options& o) { o.initial = {.sites = chain_sites, .loss = wavy(1e-6)}; }},
    {"a driven tilt", "", [](Options& o) { o.drive_tilt = 2.4, o.drive_frequency = {1}; }},
    {"an uneven source", "",
     [](Options& o) { o.initial = {.sites = chain_sites, .source_re = wavy(1e-3)}; }},
    {"a point source and --absorb 40", "", [](Options& o) {
       o.absorb = 40;
       o.initial = {.sites = chain_sites, .source_re = std::vector(chain_sites, 0.0)};
       o.initial->source_re[chain_sites / 2] = 0.1;
     }}};

/// The engine of a run with the default scheme, and every site excited.
Work prepare(const OpenGoal& goal) {
  Options options;
  options.backend = Backend::cpu;
  options.threads = 1;
  options.sites = options.packet_width = chain_sites;
  options.density = 0.1;
  options.tau = 0.25;
  goal.set(options);
  Record record = new_record(options);
  Ensemble ensemble = start_run(options, record);
  const std::shared_ptr engine =
      choose_engine(record.parameters, std::move(ensemble), options).engine;
  constexpr std::int64_t steps = 1000;
  engine->advance(steps);
  return [engine] {
    engine->advance(steps);
    return static_cast<double>(chain_sites * steps);
  };
}

}  // namespace

void add_open_goals() {
  for (const OpenGoal& goal : open_goals)
    add_case(std::string("goal/open/") + goal.name, [&goal] { return prepare(goal); });
}

void print_open_goals(const Timings& timings) {
  for (const auto& [name, goal, set] : std::span(open_goals).subspan(1))
    print_ratio(timings, std::string("AEO6BM with ") + name + ": time over the closed chain",
                std::string("open/") + name, "open/closed", 1, goal);
}

}  // namespace ddnls::bench
