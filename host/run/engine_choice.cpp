#include "run/engine_choice.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cpu/engines.hpp"
#include "cuda/fused_plan.hpp"
#include "ddnls/error.hpp"
#include "run/gpu_trial.hpp"
#include "run/machine.hpp"

namespace ddnls {
namespace {

/// Whether the GPU is likely to be faster, judged from nominal rates. One chain keeps only one
/// multiprocessor busy, and consumer cards run FP64 at 1/64 of their FP32 rate.
bool gpu_pays(const Program& program, const Ensemble& ensemble, const gpu::Device& device,
              const cpu::Settings& cpu) {
  const std::int64_t sites = ensemble.state.sites;
  const auto all_sites = static_cast<double>(sites * ensemble.size());
  const int deviations = ensemble.deviations();
  const double on_gpu = gpu::estimate_step_seconds(
      program, gpu::plan_fused(program, device, ensemble.size(), deviations), device,
      ensemble.size(), deviations);
  constexpr double instructions_per_second = 4e9;  // two FMA pipes at 2.5 GHz, 80% busy
  const double threads =
      std::clamp<double>(all_sites / std::min(static_cast<double>(sites), 1000.0), 1, cpu.threads);
  return on_gpu < all_sites * operations_per_site(program, deviations) /
                      (instructions_per_second * cpu.target->lanes * threads);
}

/// An engine that has passed its trial. On any failure, `ensemble` stays as it was.
std::unique_ptr<Engine> start_gpu(const Parameters& parameters, const Program& program,
                                  Ensemble& ensemble, const gpu::Device& device, Kernel kernel,
                                  int threads) {
  auto engine = gpu::make_engine(program, std::move(ensemble), device, {kernel});
  try {
    try_gpu(*engine, parameters, threads);
  } catch (...) {
    ensemble = std::move(engine->ensemble());
    throw;
  }
  return engine;
}

}  // namespace

ChosenEngine choose_engine(const Parameters& parameters, Ensemble ensemble,
                           const Execution& execution, int local_rank) {
  const Program program = compile(parameters);
  const cpu::Settings settings{static_cast<int>(execution.threads.value_or(usable_cores()))};
  std::vector<std::string> warnings;
  const auto chosen = [&](std::unique_ptr<Engine> engine, const std::string& remark = {}) {
    std::string description = engine->description() + (remark.empty() ? "" : " (" + remark + ")");
    return ChosenEngine{std::move(engine), std::move(description), warnings};
  };
  if (execution.backend == Backend::reference) {
    return chosen(cpu::make_reference_engine(program, std::move(ensemble), settings.threads));
  }

  std::string remark;
  if (execution.backend != Backend::cpu) {
    const bool demanded = execution.backend == Backend::cuda;
    const gpu::Survey survey = gpu::survey();
    const std::int64_t count = std::ssize(survey.devices);
    std::string problem = survey.problem;
    if (count > 0 && execution.device >= count) {
      throw InputError(fmt::format("--device is {}, but the GPUs are numbered 0 to {}",
                                   execution.device, count - 1));
    }
    if (count > 0) {
      const gpu::Device& device = survey.devices[(execution.device + local_rank) % count];
      const bool explicit_choice = demanded || execution.kernel != Kernel::automatic;
      if (explicit_choice || gpu_pays(program, ensemble, device, settings)) {
        problem = gpu::obstacle(device);
        try {
          if (problem.empty()) {
            return chosen(start_gpu(parameters, program, ensemble, device, execution.kernel,
                                    settings.threads));
          }
        } catch (const GpuFault& fault) {
          if (explicit_choice) throw;
          warnings.push_back(fmt::format("the run uses the CPU, since {}", fault.what()));
          problem = "it gives wrong results with this build";
        } catch (const std::exception& error) {
          if (explicit_choice) throw;
          problem = error.what();
        }
      }
    }
    if (demanded) throw std::runtime_error("--backend cuda: " + problem);
    remark =
        problem.empty() ? "likely faster than the GPU for this run" : "no usable GPU: " + problem;
  }
  return chosen((program.dense() ? cpu::make_dense_engine : cpu::make_simd_engine)(
                    program, std::move(ensemble), settings),
                remark);
}

}  // namespace ddnls
