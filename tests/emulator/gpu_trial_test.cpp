// A GPU that computes wrongly, as after a fault of the compiler, never takes a step of a run.

#include <gmock/gmock.h>

#include "cuda/fused_kernel.hpp"
#include "ddnls/ddnls.hpp"
#include "emulator/emulator.hpp"
#include "setup/engine_choice.hpp"
#include "sums/profiles.hpp"
#include "support/awkward_cases.hpp"
#include "support/gears.hpp"
#include "support/scratch.hpp"

namespace ddnls::test {
namespace {

using emulator::machine;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class GpuTrial : public testing::Test {
 protected:
  void SetUp() override {
    machine().multiprocessors = 108;
    machine().clock_khz = 2'000'000'000;  // so that `auto` takes the GPU even for a small run
    options.sites = 1001;
    options.realizations = 2;
    options.tau = 0.2;
    options.steps = 4;
  }
  void TearDown() override {
    EXPECT_EQ(emulator::bytes_in_use(), 0);
    machine() = {};
  }

  /// Changes the last bits of what one thread of the fused kernel sends to its left neighbour.
  static void spoil_messages_of(std::size_t thread) {
    machine().at_barrier = [thread](std::span<double> shared) {
      constexpr std::size_t cell = std::size_t{2} * gpu::cell_size(2);
      if (shared.size() > cell * (128 + 1))
        shared[shared.size() - cell * (128 + 1 - thread)] *= 1 + 1e-15;
    };
  }

  static auto blames_the_build() {
    return AllOf(HasSubstr("This build of ddnls is at fault"), HasSubstr("not --tau"));
  }

  Options options;
};

TEST_F(GpuTrial, AnExplicitChoiceFails) {
  options.backend = Backend::cuda;
  EXPECT_THAT(run(options).warnings, ElementsAre());
  // In the packet, and at the end of the chain, which the packet is far from.
  for (const std::size_t thread : {62, 125}) {
    spoil_messages_of(thread);
    EXPECT_THAT([&] { run(options); }, ThrowsMessage<std::runtime_error>(blames_the_build()));
  }
  options.backend = Backend::automatic;
  options.kernel = Kernel::fused;
  EXPECT_THAT([&] { run(options); }, ThrowsMessage<std::runtime_error>(blames_the_build()));
  options.kernel = Kernel::elementwise;
  EXPECT_THAT(run(options).engine, HasSubstr("cuda"));
}

TEST_F(GpuTrial, AutoFallsBackAndWarnsAtTheStartAndOnResume) {
  const Scratch scratch;
  options.output = scratch / "run.h5";
  const Result sound = run(options);
  ASSERT_THAT(sound.engine, HasSubstr("cuda"));

  spoil_messages_of(62);
  Execution more;
  more.steps = 8;
  const Result resumed = resume(options.output, more);
  options.steps = 8;
  options.output.clear();
  const Result fresh = run(options);
  options.backend = Backend::cpu;
  for (const Result* result : {&resumed, &fresh}) {
    EXPECT_THAT(result->engine, testing::StartsWith("cpu"));
    EXPECT_THAT(result->warnings, ElementsAre(blames_the_build()));
    EXPECT_TRUE(same_bits(result->state, run(options).state));
  }
}

TEST_F(GpuTrial, TheSumsTheHistogramAndTheProbesAreTriedToo) {
  options.backend = Backend::cuda;
  options.sites = 50;
  options.realizations = 5;
  // Each is known by the size of its copy, and is the first of that size.
  for (const auto& [size, place, name] :
       {std::tuple<std::size_t, std::size_t, const char*>{histogram::bins, 100, "the histogram"},
        {50, 25, "the profile"},
        {5 * sizeof(Totals) / 8, offsetof(Totals, ends) / 8, "the norm at an end"},
        {5 * sizeof(Peaks) / 8, offsetof(Peaks, highest) / 8, "a probe"}}) {
    machine().after_download = [size = size, place = place,
                                first = true](std::span<double> values) mutable {
      if (values.size() == size && std::exchange(first, false)) values[place] += 1;
    };
    EXPECT_THAT([&] { run(options); },
                ThrowsMessage<std::runtime_error>(AllOf(blames_the_build(), HasSubstr(name))));
  }
}

TEST_F(GpuTrial, ThePoolTriesItsProbesAndEveryKernelBeforeTheFirstStep) {
  options = automatic(2, 1);
  options.sites = 300;
  options.backend = Backend::cuda;
  options.precision = Precision::automatic;
  const auto refused_for = [&](const char* what) {
    EXPECT_THAT([&] { run(options); },
                ThrowsMessage<std::runtime_error>(AllOf(blames_the_build(), HasSubstr(what))));
  };
  const auto spoil_task = [](const auto& spoil) {
    machine().at_barrier = [spoil](std::span<double> shared) {
      // Only a task in floats has these values at these places.

      auto& task = *reinterpret_cast<gpu::FusedTask<float>*>(shared.data());
      if (task.probing.period == 2 && task.probing.amplitude != 1) spoil(task);
    };
  };
  spoil_task([](auto& task) { task.probing.orbit[1] = HUGE_VAL; });
  refused_for("a probe has not stopped a chain");
  spoil_task(
      [](auto& task) { task.probing.rough.orbit[0] = task.probing.rough.spread = HUGE_VALF; });
  refused_for("after 3 trial steps");
  spoil_task([](auto& task) { task.probing.counted = 0.3; });
  refused_for("after 3 trial steps");
  // The run would not take B and C on this lattice, but they have a kernel of their own.
  spoil_task([](auto& task) { task.epsilon_scale = task.plan.split == Split::kicks ? 2 : 1; });
  refused_for("after 3 trial steps");
  spoil_task([](auto& /*task*/) {});
  EXPECT_THAT(run(options).engine, HasSubstr("cuda"));
}

TEST_F(GpuTrial, DenseHoppingMustAgreeToRounding) {
  options.backend = Backend::cuda;
  options.sites = 40;
  options.scheme = Scheme("ABA864");
  options.hopping = Hopping::dense;
  options.lyapunov = true;
  for (const double beta : {0.72, 1e9}) {
    options.beta = beta;
    machine().blas_factor = 1 + 1e-15;
    EXPECT_THAT(run(options).engine, HasSubstr("cuBLAS"));
    machine().blas_factor = 1 + 1e-3;
    EXPECT_THAT([&] { run(options); }, ThrowsMessage<std::runtime_error>(blames_the_build()));
  }
}

TEST_F(GpuTrial, ASoundGpuPassesOnAwkwardStatesAndKeepsThem) {
  Execution execution;
  execution.backend = Backend::cuda;
  State lost = random_state(20, 3, 1);
  lost.q[3] = NAN;
  for (const State& state : {state_with_large_angles(50, 5), packet_state(2060, 1, 7), lost}) {
    for (const auto& [scheme, tau] : {std::pair{"AEO4BM", 0.2}, {"ABC2", 30.0}, {"LF", -0.2}}) {
      const Parameters parameters = with_sites(setting(scheme, tau), state.sites);
      const EngineUnderTest tried{
          "tried", [&](const Program&, Ensemble ensemble) {
            return choose_engine(parameters, std::move(ensemble), execution).engine;
          }};
      const std::int64_t last = state.realizations() - 1;
      const State got = slice(evolve(tried, parameters, state, 2), last, 1);
      const State wanted = slice(evolve(tuned_engine(), parameters, state, 2), last, 1);
      EXPECT_EQ(orbit_distance(got, wanted), 0) << scheme;
      EXPECT_EQ(deviation_distance(got, wanted), 0) << scheme;
    }
  }
}

}  // namespace
}  // namespace ddnls::test
