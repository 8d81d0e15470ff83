#include <map>
#include <optional>
#include <utility>

#include "cuda/dense_hopping.hpp"
#include "cuda/flows.hpp"
#include "cuda/steppers.hpp"

namespace ddnls::gpu {
namespace {

class ElementwiseStepper final : public Stepper {
 public:
  ElementwiseStepper(const Queue& queue, const Program& program, std::int64_t sites)
      : queue_(queue), program_(program) {
    if (program.dense()) dense_.emplace(queue, program, sites);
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
  /// A banded flow leaves its result in `spare`, and swaps the two.
  void enqueue_hop(std::size_t index, const Shape& shape, Wave& wave, Wave& spare) const {
    const Hop& hop = program_.stages[index].hop;
    if (dense_) return dense_->apply(index, shape, wave, spare);
    if (program_.split == Split::whole) {
      apply_band(queue_, shape, hop, wave, spare);
      return std::swap(wave, spare);
    }
    for (std::size_t i = 0; i < 3; ++i) {
      if (program_.split == Split::kicks) {
        if (hop.c[i] != 0) kick(queue_, shape, wave, i == 1 ? Part::C : Part::B, hop.c[i]);
      } else if (hop.c[2 * i + 1] != 0) {
        rotate_bonds(queue_, shape, wave, i == 1 ? Part::O : Part::E, hop.c[2 * i],
                     hop.c[2 * i + 1]);
      }
    }
  }

  /// A graph has fixed addresses, so the step must end in the arrays where it began.
  void enqueue_step(const Batch& home) const {
    Batch batch = home;
    const bool tangent = batch.state.tangent();
    for (std::size_t i = 0; i < program_.stages.size(); ++i) {
      const Stage& stage = program_.stages[i];
      if (stage.tier >= 0) rotate_on_site(queue_, batch, program_, stage.rotation, batch.state);
      enqueue_hop(i, batch.shape, batch.state.orbit, batch.spare.orbit);
      if (tangent) enqueue_hop(i, batch.shape, batch.state.deviation, batch.spare.deviation);
    }
    flush_orbit(queue_, batch, home.state.orbit);
    if (tangent) rescale_deviation(queue_, batch, home.state.deviation);
  }

  const Queue& queue_;
  const Program& program_;
  std::optional<DenseHopping> dense_;
  std::map<std::int64_t, Owned<cudaGraphExec_t>> graphs_;  ///< by the batch's size
};

}  // namespace

std::unique_ptr<Stepper> make_elementwise_stepper(const Queue& queue, const Program& program,
                                                  std::int64_t sites) {
  return std::make_unique<ElementwiseStepper>(queue, program, sites);
}

}  // namespace ddnls::gpu
