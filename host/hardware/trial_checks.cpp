#include "hardware/trial_checks.hpp"

#include <fmt/format.h>

#include <cmath>

#include "hardware/gpu_trial.hpp"

namespace ddnls::trial {

const cpu::VectorTarget* exact_target() {
  if (cpu::chosen_target().fused_multiply_add) return &cpu::chosen_target();
  for (const cpu::VectorTarget& target : cpu::vector_targets()) {
    if (target.fused_multiply_add) return &target;
  }
  return nullptr;
}

double largest_of(const double* values, std::int64_t count) {
  double largest = 0;
  for (std::int64_t i = 0; i < count; ++i) {
    if (std::isfinite(values[i])) largest = std::max(largest, std::abs(values[i]));
  }
  return largest;
}

double scattered(std::int64_t i, double irrational) {
  const double turns = irrational * static_cast<double>(i + 1);
  return turns - std::floor(turns) - 0.5;
}

std::string compare_states(const Ensemble& got, const Ensemble& wanted, std::int64_t r,
                           double tolerance) {
  const ConstStateView x = view_of(got.state, r);
  const ConstStateView y = view_of(wanted.state, r);
  for (int w = 0; w < y.waves(); ++w) {
    const double bound =
        tolerance * std::max(largest_of(y.wave(w).q, y.sites), largest_of(y.wave(w).p, y.sites));
    const auto exponent = [&](const Ensemble& of) {
      return w == 0 ? 0 : static_cast<double>(of.exponents_of(r)[w - 1]);
    };
    const double scale = std::exp2(exponent(got) - exponent(wanted));
    for (const auto& [name, gpu, cpu] :
         {std::tuple{'q', x.wave(w).q, y.wave(w).q}, {'p', x.wave(w).p, y.wave(w).p}}) {
      for (std::int64_t l = 0; l < y.sites; ++l) {
        if (!std::isfinite(cpu[l]) || std::abs(scale * gpu[l] - cpu[l]) <= bound) continue;
        return fmt::format("{}{} at site {} is {} and not {}", w > 0 ? "d" : "", name, l + 1,
                           scale * gpu[l], cpu[l]);
      }
    }
  }
  return {};
}

void refuse(const std::string& gpu, const std::string& mismatch) {
  if (mismatch.empty()) return;
  throw GpuFault(fmt::format(
      "the GPU ({}) does not give the CPU's result: after {} trial steps, {}. This build of "
      "ddnls is at fault, or else the driver or the card, and not --tau or your input; rebuild "
      "with another CUDA Toolkit, or try the other --kernel",
      gpu, steps, mismatch));
}

}  // namespace ddnls::trial
