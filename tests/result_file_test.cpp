#include "run/stored_run.hpp"

#include <gmock/gmock.h>

#include <fstream>
#include <random>

#include "ddnls/ddnls.hpp"
#include "support/lattices.hpp"
#include "support/scratch.hpp"

namespace ddnls::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

void expect_same_run(const Result& a, const Result& b, double profile_tolerance = 0) {
  EXPECT_TRUE(same_bits(a.state, b.state));
  EXPECT_EQ(a.realization, b.realization);
  ASSERT_EQ(a.step, b.step);
  ASSERT_EQ(a.observables.size(), b.observables.size());
  for (const auto& [name, table] : a.observables)
    EXPECT_EQ(table.values, b.observables.at(name).values) << name;
  for (const auto& [name, table] : a.profiles) {
    EXPECT_THAT(table.values, testing::Pointwise(testing::DoubleNear(profile_tolerance),
                                                 b.profiles.at(name).values));
  }
}

Execution to_step(std::int64_t steps) {
  Execution execution;
  execution.backend = Backend::cpu;
  execution.steps = steps;
  return execution;
}

class ResultFile : public testing::Test {
 protected:
  /// The run of tests/data/version1.h5.
  static Options study(std::int64_t steps, const std::filesystem::path& output = {}) {
    Options options;
    options.backend = Backend::cpu;
    options.sites = 40;
    options.realizations = 3;
    options.lyapunov = true;
    options.tau = 0.2;
    options.steps = steps;
    options.output = output;
    options.force = true;
    return options;
  }

  static std::string bytes_of(const std::filesystem::path& path) {
    std::ifstream stream(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

  Scratch scratch;
  std::filesystem::path file = scratch / "run.h5";
};

TEST_F(ResultFile, AResumedRunIsTheSameRun) {
  for (const char* scheme : {"AEO6BM", "ABC6SS", "ABA864"}) {
    for (const Boundary boundary : boundaries) {
      for (const std::int64_t pause : {0, 1, 50, 77}) {
        Options options = study(200);
        options.scheme = Scheme(scheme);
        options.boundary = boundary;
        options.lyapunov = pause % 2 == 1;
        if (pause == 50) options.sample_every = 25;
        const Result unbroken = run(options);
        options.output = file;
        options.steps = pause;
        const Result begun = run(options);
        expect_same_run(load(file), begun);
        expect_same_run(resume(file, to_step(200)), unbroken);
        expect_same_run(load(file), unbroken);
      }
    }
  }
}

TEST_F(ResultFile, AStoppedRunCanBeFinishedOrEndedWhereItIs) {
  const auto stop = [](const Progress& progress) { return progress.step < 30; };
  run(study(200, file), {stop, {}});
  expect_same_run(resume(file), run(study(200)));

  Options regular = study(100'000, file);
  regular.sample_every = 50'000;
  const std::int64_t reached = run(regular, {stop, {}}).steps_done;
  EXPECT_THAT([&] { resume(file, to_step(reached - 1)); },
              ThrowsMessage<InputError>(HasSubstr("already")));
  EXPECT_THAT(resume(file, to_step(reached)).step, ElementsAre(0, reached));
}

TEST_F(ResultFile, Version1OpensAndResumes) {
  std::filesystem::copy_file(source_directory / "tests/data/version1.h5", file);
  const Result stored = load(file);
  EXPECT_EQ(stored.parameters.scheme.flows(), Scheme("AEO6BM").flows());
  EXPECT_TRUE(same_bits(stored.state, run(study(stored.steps_done)).state));
  const Result resumed = resume(file, to_step(300));
  const Result unbroken = run(study(300));
  EXPECT_TRUE(same_bits(resumed.state, unbroken.state));
  EXPECT_EQ(resumed.step, unbroken.step);
  // The exponent takes a logarithm, whose last bit may differ between C libraries.
  for (const auto& [name, table] : unbroken.observables) {
    // The samples that were stored lack the later observables.
    std::vector<double> wanted = table.values;
    for (std::size_t i = 0; i < wanted.size() && (name == "entropy" || name == "max_density");
         ++i) {
      if (resumed.step[i % resumed.step.size()] < stored.steps_done) wanted[i] = NAN;
    }
    EXPECT_THAT(resumed.observables.at(name).values,
                testing::Pointwise(testing::NanSensitiveDoubleNear(1e-12), wanted));
  }
}

TEST_F(ResultFile, StepCountsPassThirtyTwoBits) {
  for (const std::int64_t edge : {std::int64_t{1} << 31, std::int64_t{1} << 32}) {
    Options options = study(8, file);
    options.sample_every = 8;
    run(options);
    Checkpoint late = read_result_file(file);
    late.record.parameters.steps = late.record.step.back() = late.ensemble.step = edge - 8;
    write_result_file(file, late.record, late.ensemble);

    resume(file, to_step(edge + 3));
    const Result result = resume(file, to_step(edge + 10));
    EXPECT_THAT(result.step, ElementsAre(0, edge - 8, edge, edge + 8, edge + 10));
    EXPECT_EQ(load(file).time.back(), static_cast<double>(edge + 10) * 0.2);
    EXPECT_TRUE(same_bits(result.state, run(study(26)).state));
  }
}

TEST_F(ResultFile, MergedShardsAreTheWholeRunAndResume) {
  Options options = study(60);
  std::vector<std::filesystem::path> shards;
  for (const auto& [first, count] : {std::pair{2, 1}, {0, 2}}) {
    options.first_realization = first;
    options.realizations = count;
    options.output = shards.emplace_back(scratch / std::to_string(first));
    run(options);
  }
  EXPECT_THAT([&] { merge(shards[0], {shards[1]}, true); },
              ThrowsMessage<InputError>(HasSubstr("holds realization 2")));
  merge(file, shards);
  expect_same_run(load(file), run(study(60)), 1e-15);
  expect_same_run(resume(file, to_step(90)), run(study(90)), 1e-15);
}

TEST_F(ResultFile, MergeNamesWhatDoesNotFit) {
  run(study(10, file));
  Options other = study(10, scratch / "other.h5");
  const auto refusal = [&](const char* reason) {
    run(other);
    EXPECT_THAT(
        [&] {
          merge(scratch / "out.h5", {file, other.output});
        },
        ThrowsMessage<InputError>(HasSubstr(reason)));
    EXPECT_FALSE(std::filesystem::exists(scratch / "out.h5"));
  };
  other.first_realization = 1;
  refusal("realizations 1, 2");
  other.first_realization = 3;
  other.beta = 1;
  refusal("beta (0.72 and 1)");
  other.steps = 11;
  refusal("steps (10 and 11)");
}

TEST_F(ResultFile, ATruncatedFileIsCalledSo) {
  run(study(10, file));
  const std::uintmax_t size = std::filesystem::file_size(file);
  for (const std::uintmax_t length :
       {size - 1, size / 2, std::uintmax_t{50}, std::uintmax_t{5}, std::uintmax_t{0}}) {
    std::filesystem::resize_file(file, length);
    EXPECT_THAT([&] { load(file); }, ThrowsMessage<InputError>(HasSubstr("truncated"))) << length;
  }
}

TEST_F(ResultFile, AFlippedBitIsReportedOrHarmless) {
  const Result wanted = run(study(10, file));
  const std::string intact = bytes_of(file);
  std::mt19937 random(4);
  int reported = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::string bytes = intact;
    char& victim = bytes[random() % bytes.size()];
    victim = static_cast<char>(victim ^ 1 << random() % 8);
    std::ofstream(file, std::ios::binary) << bytes;
    try {
      const Result got = load(file);
      expect_same_run(got, wanted);
      EXPECT_EQ(got.parameters.tau, wanted.parameters.tau);
      EXPECT_EQ(got.parameters.scheme.name(), wanted.parameters.scheme.name());
    } catch (const InputError&) {
      ++reported;
    }
  }
  EXPECT_GT(reported, 150);
}

TEST_F(ResultFile, IsSavedWhenTheMonitorThrows) {
  const auto interrupt = [](const Progress& progress) -> bool {
    if (progress.step >= 20) throw std::domain_error("interrupted");
    return true;
  };
  EXPECT_THROW(run(study(200, file), {interrupt, {}}), std::domain_error);
  EXPECT_GE(load(file).steps_done, 20);
  expect_same_run(resume(file), run(study(200)));
}

}  // namespace
}  // namespace ddnls::test
