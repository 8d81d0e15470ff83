// Under `auto`, chains go on by themselves. No time can be measured here, so these tests count.

#include <gmock/gmock.h>

#include "cuda/fused_plan.hpp"
#include "emulator/emulator.hpp"
#include "setup/engine_choice.hpp"
#include "setup/setup.hpp"
#include "support/gears.hpp"

namespace ddnls::test {
namespace {

using emulator::machine;

class Pool : public testing::Test {
 protected:
  void TearDown() override {
    gpu.reset();
    EXPECT_EQ(emulator::bytes_in_use(), 0);
    machine() = {};
  }

  /// The CPU takes the run to that step, and then both have it.
  void start_at(Options options, std::int64_t step) {
    Record record = new_record(options);
    record.parameters.tau = choose_tau(options, record.parameters);
    cpu = choose_engine(record.parameters, start_run(options, record), options).engine;
    if (step > 0) cpu->advance(step);
    options.backend = Backend::cuda;
    gpu = choose_engine(record.parameters, cpu->ensemble(), options).engine;
    clear_counts();
  }

  static void clear_counts() {
    machine().kernel_launches = machine().waits = machine().allocations = 0;
    machine().bytes_over_bus = 0;
  }

  /// Returns how many changes of gear that has brought.
  std::int64_t advance(std::int64_t steps) {
    const auto gears = [&] {
      std::int64_t count = 0;
      for (const GearHistory& history : cpu->ensemble().histories)
        count += std::ssize(history.gears);
      return count;
    };
    const std::int64_t before = gears();
    cpu->advance(steps);
    gpu->advance(steps);
    return gears() - before;
  }

  /// The kinds of kernel that the present gears have, if their windows are short.
  std::int64_t kinds() {
    std::set<std::pair<Split, std::int64_t>> all;
    for (const GearHistory& history : cpu->ensemble().histories)
      all.emplace(split_of(schemes()[history.gear().method.scheme]), history.gear().bits);
    return std::ssize(all);
  }

  /// All that a checkpoint holds.
  void expect_same_ensemble() {
    const Ensemble& got = gpu->ensemble();
    const Ensemble& wanted = cpu->ensemble();
    EXPECT_TRUE(same_bits(got.state, wanted.state));
    EXPECT_EQ(got.exponent, wanted.exponent);
    for (std::int64_t r = 0; r < wanted.size(); ++r) {
      const auto numbers = [r](const Ensemble& of) {
        std::vector<std::pair<std::string, double>> all;
        for_each_number(of.histories[r], 3, [&](const std::string& name, double value) {
          all.emplace_back(name, value);
        });
        for (const ChosenGear& gear : of.histories[r].gears)
          all.emplace_back(schemes()[gear.method.scheme].name(), gear.step);
        return all;
      };
      EXPECT_EQ(numbers(got), numbers(wanted));
    }
  }

  static Options spreading(std::int64_t realizations) {
    Options options = automatic(0, realizations);
    options.packet_width.reset();
    options.density.reset();
    options.beta = 0.3;
    options.sites = 400;
    return options;
  }

  std::unique_ptr<Engine> cpu;
  std::unique_ptr<Engine> gpu;
};

TEST_F(Pool, ALateStretchTakesFewLaunchesAndWaits) {
  start_at(spreading(8), 608 / 2);
  EXPECT_GT(advance((992 - 608) / 2), 0);
  EXPECT_LE(machine().kernel_launches, 72);
  EXPECT_LE(machine().waits, 72);
  EXPECT_EQ(machine().allocations, 0);
  expect_same_ensemble();
}

TEST_F(Pool, QuietProbesCostOneLaunchAndOneWaitForEachKindOfKernel) {
  Options options = spreading(12);
  options.precision = Precision::automatic;
  options.beta = 0.1;
  start_at(options, 1536 + 112);
  ASSERT_EQ(advance(24), 0);
  std::set<std::pair<std::int64_t, std::int64_t>> gears;
  for (const GearHistory& history : cpu->ensemble().histories)
    gears.emplace(history.gear().method.substeps, history.gear().window[0].sites);
  ASSERT_GT(std::ssize(gears), kinds());
  EXPECT_EQ(machine().kernel_launches, kinds());
  EXPECT_EQ(machine().waits, kinds());
  expect_same_ensemble();
}

TEST_F(Pool, ThatHoldsForTheLongestWindows) {
  for (const auto& [precision, sites] :
       {std::pair{Precision::single_precision, 8192}, {Precision::double_precision, 4096}}) {
    for (const bool more : {false, true}) {
      Options options = automatic(0, 1);
      options.precision = precision;
      options.tolerance = 1e-3;
      options.packet_width = options.sites = sites - (more ? 3 : 0);
      options.density = 0.02;
      options.lyapunov = more;
      options.hopping_disorder = more ? 0.3 : 0;
      start_at(options, 136 - 1);
      advance(2);
      EXPECT_EQ(machine().kernel_launches, 1) << sites;
      EXPECT_EQ(machine().waits, 1) << sites;
      expect_same_ensemble();
    }
  }
}

TEST_F(Pool, AChangeOfGearMovesOnlyItsOwnRealization) {
  start_at(spreading(6), 304);
  advance(1);
  // From probe to probe, until one that is no check changes a single gear.
  for (std::int64_t step = 305; step < 1000; ++step) {
    const std::int64_t steps = 8 - step % 8;
    clear_counts();
    step += steps - 1;
    if (advance(steps) != 1 || (step + 1) % 64 == 0) continue;
    EXPECT_EQ(machine().allocations, 0);
    EXPECT_LE(machine().kernel_launches, 2);
    const std::size_t tasks = 6 * std::size_t{700};
    const std::size_t window = sizeof(double) * 2 * 400;
    EXPECT_LT(machine().bytes_over_bus, tasks + window);
    clear_counts();
    advance(1);
    EXPECT_EQ(machine().allocations, 0);
    EXPECT_LT(machine().bytes_over_bus, tasks + 3 * window);
    return expect_same_ensemble();
  }
  FAIL() << "no such change came";
}

TEST_F(Pool, ASlowCardGetsLaunchesThatEndBetweenProbes) {
  machine().clock_khz = 300;
  Options options = spreading(2);
  options.lyapunov = true;
  options.precision = Precision::automatic;
  start_at(options, 0);
  advance(27);
  EXPECT_GT(machine().kernel_launches, 27);
  EXPECT_EQ(gpu->shortest_useful_advance(), 1);
  expect_same_ensemble();
}

TEST_F(Pool, ACallFillsALaunchButEndsAtACheck) {
  start_at(spreading(2), 1100);
  EXPECT_EQ(gpu->shortest_useful_advance(), 1280 - 1100);
}

TEST_F(Pool, AWindowThatOutgrowsItGoesOnInAGroup) {
  Options options = automatic(0, 2);
  options.tolerance = 1e-2;
  options.sites = 6000;
  options.packet_width = 3960;
  options.density = 0.02;
  options.disorder = 1;
  start_at(options, 0);
  ASSERT_LE(cpu->ensemble().histories[0].gear().window[0].sites, gpu::longest_window(8));
  advance(18);
  ASSERT_GT(cpu->ensemble().histories[0].gear().window[0].sites, gpu::longest_window(8));
  EXPECT_GT(machine().allocations, 0);
  expect_same_ensemble();
}

TEST_F(Pool, ItStopsWhereTheCpuWouldSteer) {
  // Faint waves on a clean ring, a hot start, and an odd power.
  for (const int which : {0, 1, 2}) {
    Options options = automatic(0, 2);
    options.precision = Precision::automatic;
    options.sites = 301;
    options.lyapunov = which == 1;
    options.beta = which == 1 ? 6 : -1;
    if (which == 0) {
      options.disorder = 0;
      options.boundary = Boundary::periodic;
    }
    if (which == 2) {
      options.power = 3;
      options.hopping_disorder = 0.5;
    }
    start_at(options, 0);
    EXPECT_GT(advance(45) + advance(which == 1 ? 30 : 110), 0);
    expect_same_ensemble();
  }
}

}  // namespace
}  // namespace ddnls::test
