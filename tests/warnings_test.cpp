// Runs that go astray say so, and go on saying so.

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "ddnls/ddnls.hpp"
#include "run/job.hpp"
#include "support/lattices.hpp"
#include "support/scratch.hpp"

namespace ddnls::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using Texts = std::vector<std::string>;

Monitor collecting(Texts& texts) {
  return {{}, [&texts](const std::string& text) { texts.push_back(text); }};
}

/// Those that the monitor gets, which must be those of the result, and those of a Simulation.
Texts warnings_of(Options options) {
  Texts given;
  const Result result = run(options, collecting(given));
  EXPECT_EQ(result.warnings, given);
  options.t_end.reset();
  options.output.clear();
  Texts stepped;
  Simulation(options).advance(result.steps_done, collecting(stepped));
  EXPECT_EQ(stepped, given);
  return given;
}

Options chain_to(double t_end, std::int64_t sites = 1000) {
  Options options;
  options.backend = Backend::cpu;
  options.threads = 1;
  options.sites = sites;
  options.t_end = t_end;
  return options;
}

Options table_to(double t_end, const char* name, Boundary boundary = Boundary::fixed) {
  Options options = chain_to(t_end);
  options.sites.reset();
  options.initial = read_state(source_directory / "tests/data/tables" / name);
  options.boundary = boundary;
  return options;
}

Options hot_ring_to(double t_end, std::int64_t sites) {
  Options options = chain_to(t_end, sites);
  options.packet_width = sites;
  options.boundary = Boundary::periodic;
  options.beta = 1;
  return options;
}

TEST(Warnings, ASoundRunHasNone) {
  EXPECT_THAT(warnings_of(chain_to(1e3)), ElementsAre());
  Options full = hot_ring_to(100, 64);
  full.realizations = 3;
  EXPECT_THAT(warnings_of(full), ElementsAre());
  full.boundary = Boundary::fixed;
  EXPECT_THAT(warnings_of(full), ElementsAre());
}

TEST(Warnings, TheErrorIsHeldToTwiceTheToleranceOrToAThousandth) {
  Options options = chain_to(300, 400);
  options.scheme = Scheme("LF");
  options.tau = 0.02;
  const Result quiet = run(options);
  EXPECT_THAT(quiet.warnings, ElementsAre());
  const std::vector<double>& errors = quiet.observables.at("scaled_energy_error").values;
  const double largest = *std::max_element(errors.begin(), errors.end());
  options.tolerance = largest / 1.99;
  EXPECT_THAT(warnings_of(options), ElementsAre());
  options.tolerance = largest / 2.01;
  EXPECT_THAT(warnings_of(options),
              ElementsAre(AllOf(HasSubstr("twice the tolerance"), Not(HasSubstr("is drifting")))));

  options = chain_to(10);
  options.tau = 0.6;
  EXPECT_THAT(warnings_of(options), ElementsAre(HasSubstr("scaled energy error")));
}

TEST(Warnings, ADriftIsCalledSoAndTheAdviceEndsIt) {
  Options options = hot_ring_to(1e5, 512);
  const Texts texts = run(options).warnings;
  ASSERT_THAT(texts, ElementsAre(HasSubstr("It is drifting")));
  options.tau = std::stod(texts[0].substr(texts[0].rfind(' ')));
  options.tolerance = 1e-6;
  EXPECT_THAT(run(options).warnings, ElementsAre());
}

TEST(Warnings, ADriftIsReportedAfterAnErrorThatWasThereFromTheStart) {
  Options options = hot_ring_to(3e4, 64);
  options.tau = 0.2;
  options.tolerance = 1e-8;
  EXPECT_THAT(warnings_of(options),
              ElementsAre(HasSubstr("cannot show whether"), HasSubstr("It is drifting")));
}

TEST(Warnings, EachEndIsWatchedByItself) {
  Options options = table_to(1000, "surface.dat");
  EXPECT_THAT(warnings_of(options), Contains(HasSubstr("the end of the chain at site 30")));
  State& state = *options.initial;
  for (std::vector<double>* array : {&state.epsilon, &state.q, &state.p})
    std::reverse(array->begin(), array->end());
  EXPECT_THAT(warnings_of(options), Contains(HasSubstr("the end of the chain at site 1,")));
  options.t_end = 2;
  EXPECT_THAT(warnings_of(options), ElementsAre());
}

TEST(Warnings, EachRealizationHasItsOwnEnds) {
  Options options = chain_to(30, 40);
  options.initial = State{40, std::vector(80, 0.0), std::vector(80, 1.0), std::vector(80, 0.0)};
  std::fill(options.initial->q.begin() + 40, options.initial->q.end(), 0);
  options.initial->q[60] = 1;
  options.tau = 0.05;
  EXPECT_THAT(warnings_of(options), ElementsAre(HasSubstr("realization 1 has reached")));
}

TEST(Warnings, FaintTailsAtTheEndsDoNotHideThePacketsArrival) {
  Options options = chain_to(100, 80);
  options.initial = State{80, std::vector(80, 0.0), {}, std::vector(80, 0.0)};
  for (int l = 0; l < 80; ++l) options.initial->q.push_back(std::exp(-std::abs(l - 40) / 8.0));
  options.beta = 0;
  EXPECT_THAT(warnings_of(options), ElementsAre(HasSubstr("has reached the end")));
}

TEST(Warnings, APacketAtTheSeamOfARing) {
  EXPECT_THAT(warnings_of(table_to(100, "ring_first_site.dat", Boundary::periodic)),
              ElementsAre(HasSubstr("lies across the seam")));
  EXPECT_THAT(warnings_of(table_to(100, "ring_middle_site.dat", Boundary::periodic)),
              ElementsAre());
  Options spreading = chain_to(100, 64);
  spreading.boundary = Boundary::periodic;
  EXPECT_THAT(warnings_of(spreading), ElementsAre(HasSubstr("has reached the seam")));
}

TEST(Warnings, IdenticalRealizations) {
  Options options = table_to(1, "reference.dat");
  options.realizations = 4;
  options.first_realization = 7;
  EXPECT_THAT(warnings_of(options), ElementsAre(HasSubstr("realizations 8, 9, 10 are identical")));

  // They differ only in the phase of the whole state.
  options = chain_to(1, 100);
  options.realizations = 2;
  options.packet_width = 1;
  EXPECT_THAT(warnings_of(options), ElementsAre());
  options.disorder = 0;
  EXPECT_THAT(warnings_of(options), ElementsAre(HasSubstr("1 is identical to realization 0")));
}

TEST(Warnings, AreKeptThroughResumesAndMerges) {
  const Scratch scratch;
  Options options = table_to(1000, "surface.dat");
  options.tau = 0.3;
  options.tolerance = 1e-8;
  const Texts unbroken = warnings_of(options);
  ASSERT_GE(unbroken.size(), 2);

  options.t_end = 1;
  options.output = scratch / "0.h5";
  ASSERT_THAT(run(options).warnings, ElementsAre(unbroken[0]));
  Execution more;
  more.backend = Backend::cpu;
  more.t_end = 1000;
  for (int time = 0; time < 2; ++time) {
    Texts repeated;
    resume(options.output, more, collecting(repeated));
    EXPECT_EQ(repeated, unbroken);
    EXPECT_EQ(load(options.output).warnings, unbroken);
  }

  options.t_end = 1000;
  options.first_realization = 1;
  options.output = scratch / "1.h5";
  run(options);
  merge(scratch / "both.h5", {scratch / "0.h5", scratch / "1.h5"});
  Texts merged = load(scratch / "both.h5").warnings;
  const auto twins = std::find_if(merged.begin(), merged.end(), [](const std::string& text) {
    return text.starts_with("realization 1 is identical to realization 0");
  });
  ASSERT_NE(twins, merged.end());
  options.first_realization = 0;
  options.realizations = 2;
  options.output.clear();
  EXPECT_EQ(merged, run(options).warnings);
  merged.erase(twins);
  EXPECT_EQ(merged, unbroken);
}

TEST(Warnings, AreDerivedForAFileOfVersion1) {
  const Scratch scratch;
  std::filesystem::copy_file(source_directory / "tests/data/version1.h5", scratch / "run.h5");
  const Result stored = load(scratch / "run.h5");
  Options options = chain_to(stored.time.back(), 40);
  options.realizations = 3;
  options.tau = 0.2;
  ASSERT_THAT(stored.warnings, ElementsAre(HasSubstr("has reached the end")));
  // The share at one end is an estimate there.
  EXPECT_THAT(
      run(options).warnings,
      ElementsAre(testing::StartsWith(stored.warnings[0].substr(0, stored.warnings[0].find(',')))));
  Execution more;
  more.steps = stored.steps_done + 1;
  resume(scratch / "run.h5", more);
  EXPECT_EQ(load(scratch / "run.h5").warnings, stored.warnings);
}

TEST(Warnings, ASimulationGivesThemAlsoToACallerWhoTakesSingleSteps) {
  Options options = chain_to(100, 64);
  options.tau = 0.2;
  options.t_end.reset();
  Simulation simulation(options);
  Texts texts;
  for (int step = 0; step < 500; ++step) simulation.advance(1, collecting(texts));
  EXPECT_THAT(texts, ElementsAre(HasSubstr("has reached the end")));
}

TEST(Warnings, UnderAutoTheNormIsWatchedToo) {
  Options options = chain_to(4);
  options.scheme = Scheme("auto");
  options.tau.reset();
  Job job(options);
  job.execute({});
  for (const double error : {1.9e-6, 2.1e-6}) {
    Record record = job.record();
    for (Column& column : record.columns) {
      if (column.observable.name == "norm_error") column.values.back() = error;
    }
    Watchdog().inspect(record, record.samples() - 1, {});
    EXPECT_THAT(record.warning_texts(),
                Contains(HasSubstr("the norm error of realization 0")).Times(error > 2e-6 ? 1 : 0));
  }
}

}  // namespace
}  // namespace ddnls::test
