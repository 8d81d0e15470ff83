#include <map>
#include <optional>

#include "cuda/dense_hopping.hpp"
#include "cuda/flows.hpp"
#include "cuda/stages.hpp"
#include "cuda/steppers.hpp"

namespace ddnls::gpu {
namespace {

class ElementwiseStepper final : public Stepper {
 public:
  ElementwiseStepper(const Queue& queue, const Program& program)
      : queue_(queue), program_(program) {
    if (program.dense()) dense_.emplace(queue, program);
  }

  void advance(const Batch& batch, std::int64_t steps) override {
    Owned<cudaGraphExec_t>& graph = graphs_[batch.shape.count];
    if (!graph) {
      // The first step runs directly, so that kernels are loaded and cuBLAS has set itself up
      // before anything is recorded.
      enqueue_step(batch);
      --steps;
      graph = queue_.record([&] { enqueue_step(batch); });
    }
    for (; steps > 0; --steps) queue_.replay(graph.get());
  }

 private:
  void hop(std::size_t index, const Batch& batch, Wave& wave, Wave& spare) const {
    if (dense_) return dense_->apply(index, batch.shape, wave, spare);
    enqueue_hop(queue_, program_, program_.step.stages[index].hop, batch, wave, spare);
  }

  /// A graph has fixed addresses, so the step must end in the arrays where it began.
  void enqueue_step(const Batch& home) const {
    Batch batch = home;
    const int deviations = batch.state.deviations();
    for (std::size_t i = 0; i < program_.step.stages.size(); ++i) {
      const Stage& stage = program_.step.stages[i];
      if (stage.tier >= 0) rotate_on_site(queue_, batch, program_, stage.rotation, batch.state);
      hop(i, batch, batch.state.orbit, batch.spare.orbit);
      if (deviations > 0) hop(i, batch, batch.state.deviation, batch.spare.deviation);
    }
    flush_orbit(queue_, batch, home.state.orbit);
    if (deviations > 0) rescale_deviation(queue_, batch, home.state.deviation);
  }

  const Queue& queue_;
  const Program& program_;
  std::optional<DenseHopping> dense_;
  std::map<std::int64_t, Owned<cudaGraphExec_t>> graphs_;  ///< by the batch's size
};

}  // namespace

std::unique_ptr<Stepper> make_elementwise_stepper(const Queue& queue, const Program& program) {
  return std::make_unique<ElementwiseStepper>(queue, program);
}

}  // namespace ddnls::gpu
