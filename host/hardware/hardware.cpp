#include "hardware/hardware.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cpu/engines.hpp"
#include "cuda/fused_plan.hpp"
#include "ddnls/error.hpp"
#include "hardware/gpu_trial.hpp"
#include "system/interruption.hpp"
#include "system/machine.hpp"

namespace ddnls {
namespace {

/// Whether the GPU is likely to be faster, judged from nominal rates. One chain keeps only one
/// multiprocessor busy, and consumer cards run FP64 at 1/64 of their FP32 rate. The processes that
/// share a GPU take turns on it.
bool gpu_pays(const Program& program, std::int64_t count, int deviations, const gpu::Device& device,
              int sharers, int cpu_threads) {
  const std::int64_t sites = program.lattice().sites;
  const auto all_sites = static_cast<double>(sites * count);
  const double on_gpu = gpu::estimate_step_seconds(
      program, gpu::plan_fused(program, device, count, deviations), device, count, deviations);
  constexpr double instructions_per_second = 4e9;  // two FMA pipes at 2.5 GHz, 80% busy
  const double threads =
      std::clamp<double>(all_sites / std::min(static_cast<double>(sites), 1000.0), 1, cpu_threads);
  return sharers * on_gpu <
         all_sites * operations_per_site(program, deviations) /
             (instructions_per_second * cpu::chosen_target().lanes_for(program) * threads);
}

bool may_use_gpu(const Execution& execution) {
  return execution.backend == Backend::automatic || execution.backend == Backend::cuda;
}

const gpu::Device& device_for(const gpu::Survey& survey, const Execution& execution,
                              int local_rank) {
  return survey.devices[(execution.device + local_rank) % survey.devices.size()];
}

}  // namespace

std::string gpu_in_view(const Execution& execution, int local_rank) {
  const gpu::Survey survey = may_use_gpu(execution) ? gpu::survey() : gpu::Survey();
  if (survey.devices.empty()) return {};
  const auto& uuid = device_for(survey, execution, local_rank).uuid;
  return {uuid.begin(), uuid.end()};
}

Hardware::Hardware(const Execution& execution, const Placement& placement, const Program& typical,
                   std::int64_t count, int deviations)
    : backend_(execution.backend),
      kernel_(execution.kernel),
      threads_(threads_for(execution)),
      insists_(backend_ == Backend::cuda || kernel_ != Kernel::automatic) {
  cpu::chosen_target();  // a bad DDNLS_SIMD must not pass for the GPU's problem
  if (!may_use_gpu(execution)) return;
  const gpu::Survey survey = gpu::survey();
  const std::int64_t devices = std::ssize(survey.devices);
  problem_ = survey.problem;
  if (devices > 0 && execution.device >= devices) {
    throw InputError(fmt::format("--device is {}, but the GPUs are numbered 0 to {}",
                                 execution.device, devices - 1));
  }
  if (devices > 0) {
    const gpu::Device& device = device_for(survey, execution, placement.local_rank);
    if (!insists_ && !gpu_pays(typical, count, deviations, device, placement.sharers, threads_))
      return;
    problem_ = gpu::obstacle(device);
    if (problem_.empty()) device_ = device;
  }
  if (!device_ && backend_ == Backend::cuda)
    throw std::runtime_error("--backend cuda: " + problem_);
}

std::unique_ptr<ProgramEngine> Hardware::start_gpu(const Program& program,
                                                   Ensemble& ensemble) const {
  auto engine = gpu::make_engine(program, std::move(ensemble), *device_, {kernel_});
  try {
    try_gpu(*engine, program, threads_);
  } catch (...) {
    ensemble = std::move(engine->ensemble());
    throw;
  }
  return engine;
}

std::unique_ptr<ProgramEngine> Hardware::make(const Program& program, Ensemble ensemble,
                                              int threads) {
  if (backend_ == Backend::reference)
    return cpu::make_reference_engine(program, std::move(ensemble), threads);
  try {
    if (device_) {
      auto engine = start_gpu(program, ensemble);
      has_used_gpu_ = true;
      return engine;
    }
  } catch (const Interrupted&) {
    throw;
  } catch (const GpuFault& fault) {
    if (insists_) throw;
    warnings_.push_back(fmt::format("the run uses the CPU, since {}", fault.what()));
    problem_ = "it gives wrong results with this build";
    device_.reset();
  } catch (const std::exception& error) {
    // If the run's other engines have filled the device, the CPU gives this one the same bits.
    if (!has_used_gpu_) {
      if (insists_) throw;
      problem_ = error.what();
      device_.reset();
    } else if (dynamic_cast<const InputError*>(&error) == nullptr) {
      throw;
    }
  }
  return (program.dense() ? cpu::make_dense_engine : cpu::make_simd_engine)(
      program, std::move(ensemble), {threads});
}

std::string Hardware::name() const {
  if (backend_ == Backend::reference) return "reference";
  return device_ ? "cuda, " + device_->name : fmt::format("cpu, {}", cpu::chosen_target().name);
}

std::string Hardware::remark() const {
  if (device_ || backend_ != Backend::automatic) return {};
  return problem_.empty() ? " (likely faster than the GPU for this run)"
                          : " (no usable GPU: " + problem_ + ")";
}

}  // namespace ddnls
