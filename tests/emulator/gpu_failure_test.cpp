// A GPU that fails in mid-run loses nothing.

#include <gmock/gmock.h>

#include "emulator/emulator.hpp"
#include "sums/profiles.hpp"
#include "support/gears.hpp"
#include "support/scratch.hpp"

namespace ddnls::test {
namespace {

using emulator::machine;
using testing::AllOf;
using testing::HasSubstr;

/// What fails, and whether the run is in a plane, whose windows need an engine of their own for
/// each gear. The device is lost after so many waits; in a plane, the 8th leads into Thrust.
using Plant = std::pair<std::string, bool>;

class GpuFailure : public testing::TestWithParam<Plant> {
 protected:
  void SetUp() override {
    machine().clock_khz = 2'000'000'000;  // so that `auto` takes the GPU even for a small run
    machine().multiprocessors = 108;
    options = automatic(in_plane() ? 20 : 150, in_plane() ? 1 : 3);
    options.disorder = 0;  // so that the window grows
    options.threads = 2;
    options.lyapunov = !in_plane();
    if (in_plane()) {
      options.shape = {200, 300};
      options.tolerance = 1e-2;
    }
    wanted = run(options);
  }
  void TearDown() override {
    EXPECT_EQ(emulator::bytes_in_use(), 0);
    machine() = {};
  }

  [[nodiscard]] static bool in_plane() { return GetParam().second; }

  /// Runs with a GPU that fails once it has taken some steps.
  Result run_with_mishap() {
    Monitor monitor;
    monitor.progress = [&, planted = false](const Progress& progress) mutable {
      if (progress.step < 3 || std::exchange(planted, true)) return true;
      const std::string& kind = GetParam().first;
      if (kind == "memory") machine().memory = 0;
      if (kind.starts_with("lost"))
        machine().lost_at_wait = machine().waits + std::stoi(kind.substr(4));
      // Only a trial downloads the histogram.
      if (kind == "trial") {
        machine().after_download = [](std::span<double> values) {
          if (values.size() == histogram::bins) values[1] += 1;
        };
      }
      return true;
    };
    return run(options, monitor);
  }

  Options options;
  Result wanted;
};

TEST_P(GpuFailure, AutoMovesToTheCpuWithAllItsThreadsAndSaysSo) {
  options.backend = Backend::automatic;
  const Result got = run_with_mishap();
  EXPECT_THAT(got.engine, AllOf(testing::StartsWith("cpu"), HasSubstr("2 threads")));
  EXPECT_THAT(got.warnings, testing::Contains(HasSubstr("moved to the CPU, since")));
  EXPECT_EQ(got.warnings.size(), wanted.warnings.size() + 1);
  expect_part_of(wanted, got);
}

TEST_P(GpuFailure, CudaSavesBeforeItEnds) {
  const Scratch scratch;
  options.backend = Backend::cuda;
  options.output = scratch / "run.h5";
  EXPECT_THAT([&] { run_with_mishap(); },
              testing::ThrowsMessage<std::runtime_error>(
                  AllOf(HasSubstr("the GPU has failed"), HasSubstr("The run is saved"))));
  EXPECT_GT(load(options.output).steps_done, 3);
  Execution more;
  more.backend = Backend::cpu;
  expect_part_of(wanted, resume(options.output, more));
}

INSTANTIATE_TEST_SUITE_P(, GpuFailure,
                         testing::Values(Plant{"memory", true}, Plant{"trial", true},
                                         Plant{"lost7", true}, Plant{"lost8", true},
                                         Plant{"lost7", false}),
                         [](const auto& info) {
                           return info.param.first +
                                  (info.param.second ? "_in_a_plane" : "_in_a_chain");
                         });

}  // namespace
}  // namespace ddnls::test
