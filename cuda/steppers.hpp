#pragma once

// The steppers keep references to the queue and the program.

#include <map>
#include <memory>

#include "cuda/batch.hpp"
#include "cuda/box_plan.hpp"
#include "cuda/engines.hpp"
#include "cuda/flows.hpp"
#include "cuda/fused_plan.hpp"
#include "cuda/open_kernels.hpp"
#include "cuda/stages.hpp"

namespace ddnls::gpu {

/// One way to advance a batch.
class Stepper {
 public:
  Stepper(const Queue& queue, const Program& program) : queue_(queue), program_(program) {}
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  virtual ~Stepper() = default;

  /// The device memory that it needs beside the batch, and the call that takes it.
  [[nodiscard]] virtual std::int64_t bytes_per_realization() const { return 0; }
  virtual void reserve(std::int64_t /*capacity*/) {}

  /// Enqueues the steps; their result is in batch.state. From one call to the next, only
  /// batch.shape.count may change.
  virtual void advance(const Batch& batch, std::int64_t steps) = 0;
  /// Enqueues the way in or the way out, from batch.state into batch.state or batch.spare.
  virtual void take_way(const Passage& way, Batch batch, const Waves& to) {
    enqueue_way(queue_, program_, way, batch, to);
  }

  /// For the baths of an open lattice.
  void use_model(const Model& device_model) { bath_model_ = &device_model; }

 protected:
  const Queue& queue_;
  const Program& program_;
  const Model* bath_model_ = nullptr;
};

/// One that takes its steps in that number type.
template <class Real>
class StepperIn : public Stepper {
 public:
  using Stepper::Stepper;

  void advance(const Batch& batch, std::int64_t steps) final {
    prepare(batch);
    if constexpr (is_single<Real>) {
      const BasicBatch<float> floats = narrow(queue_, program_, batch);
      take_steps(floats, steps);
      widen(queue_, program_, floats, batch);
    } else {
      take_steps(batch, steps);
    }
  }

 private:
  /// For what it derives from the site tables in doubles.
  virtual void prepare(const Batch& /*batch*/) {}
  virtual void take_steps(const BasicBatch<Real>& batch, std::int64_t steps) = 0;
};

/// That stepper for the program's number type.
template <template <class> class AnyStepper, class... Arguments>
std::unique_ptr<Stepper> make_stepper(const Queue& queue, const Program& program,
                                      const Arguments&... arguments) {
  if (program.floats) return std::make_unique<AnyStepper<float>>(queue, program, arguments...);
  return std::make_unique<AnyStepper<double>>(queue, program, arguments...);
}

/// Records the many launches of a step as a graph, and replays that.
template <class Real>
class GraphStepper : public StepperIn<Real> {
 public:
  using StepperIn<Real>::StepperIn;

 protected:
  using Stepper::program_, Stepper::queue_;

  void take_steps(const BasicBatch<Real>& batch, std::int64_t steps) override {
    Owned<cudaGraphExec_t>& graph = graphs_[batch.shape.count];
    if (!graph) {
      // The first step runs directly, so that kernels are loaded and cuBLAS has set itself up
      // before anything is recorded.
      enqueue_with_noise(batch);
      --steps;
      graph = queue_.record([&] { enqueue_with_noise(batch); });
    }
    for (; steps > 0; --steps) queue_.replay(graph.get());
  }

 private:
  void enqueue_with_noise(const BasicBatch<Real>& batch) {
    if constexpr (!is_single<Real>) {
      if (program_.model.is_open()) {
        enqueue_noise(queue_, program_, *this->bath_model_, batch, 0);
        enqueue_step(batch);
        enqueue_noise(queue_, program_, *this->bath_model_, batch, 1);
        return advance_clock(queue_, program_, batch);
      }
    }
    enqueue_step(batch);
  }

  /// A graph has fixed addresses, so the step must end in the arrays where it began.
  virtual void enqueue_step(const BasicBatch<Real>& home) = 0;

  std::map<std::int64_t, Owned<cudaGraphExec_t>> graphs_;  ///< by the batch's size
};

/// One kernel a stage, for what needs_box_kernel().
std::unique_ptr<Stepper> make_box_stepper(const Queue& queue, const Program& program);

/// Whether its ways need Batch::third.
inline bool needs_third_copy(const Program& program) {
  return needs_box_kernel(program) &&
         (std::max(program.way_in.stages.size(), program.way_out.stages.size()) > 1 ||
          (program.model.has_open_flow() && program.way_out.reach > 0));
}

/// One kernel a flow, for every chain, and for the H flow in a box.
std::unique_ptr<Stepper> make_elementwise_stepper(const Queue& queue, const Program& program);

struct SparseSettings {
  int deviations;
  int multiprocessors;
  bool on_chip;  ///< see ChipTask
};

/// For any unit cell or matrix.
std::unique_ptr<Stepper> make_sparse_stepper(const Queue& queue, const Program& program,
                                             const Model& device_model,
                                             const SparseSettings& settings);

/// The state in registers, and many steps a launch.
std::unique_ptr<Stepper> make_fused_stepper(const Queue& queue, const Program& program,
                                            const FusedPlan& plan, const Device& device);

}  // namespace ddnls::gpu
