#include <array>
#include <map>

#include "cuda/box_kernel.hpp"
#include "cuda/flows.hpp"
#include "cuda/stages.hpp"
#include "cuda/steppers.hpp"

namespace ddnls::gpu {
namespace {

template <class Real>
class BoxStepper final : public GraphStepper<Real> {
  using GraphStepper<Real>::program_, GraphStepper<Real>::queue_;

 public:
  using GraphStepper<Real>::GraphStepper;

  void take_way(const Passage& way, Batch batch, const Waves& to) override {
    // No stage works in place. They write to the third and the spare arrays in turn, and the last
    // to the spare ones.
    const Batch home = batch;
    for (std::size_t left = way.stages.size(); left > 0; --left)
      take_stage(way.stages[way.stages.size() - left], batch,
                 left % 2 == 1 ? home.spare : home.third,
                 way.reach > 0 ? Flush::both : Flush::none);
    enqueue_copy(queue_, batch, batch.state, to);
  }

 private:
  template <class Number>
  void take_stage(const BasicStage<Number>& stage, BasicBatch<Number>& batch,
                  const BasicWaves<Number>& to, Flush flush) {
    const int flows = flows_in(stage.hop);
    const auto [plan, fresh] = plans_.try_emplace({flows, sizeof(Number)});
    if (fresh) plan->second = plan_box(program_, flows, sizeof(Number));
    launch_box(queue_, program_, stage, plan->second, batch, to, flush);
    batch.state = to;
  }

  void enqueue_step(const BasicBatch<Real>& home) override {
    const std::span stages = program_.template stages<Real>();
    BasicBatch<Real> batch = home;
    for (std::size_t i = 0; i < stages.size(); ++i) {
      enqueue_open_flow(queue_, program_, program_.step, i, batch);
      take_stage(stages[i], batch, i % 2 == 0 ? home.spare : home.state,
                 i + 1 == stages.size() && !is_single<Real> ? Flush::orbit : Flush::none);
    }
    if (batch.deviations > 0) {
      rescale_deviation(queue_, batch, home.state.deviation);
      batch.state.deviation = home.state.deviation;
    }
    enqueue_copy(queue_, batch, batch.state, home.state);
  }

  std::map<std::array<int, 2>, BoxPlan> plans_;  ///< by all that a plan depends on
};

}  // namespace

std::unique_ptr<Stepper> make_box_stepper(const Queue& queue, const Program& program) {
  return make_stepper<BoxStepper>(queue, program);
}

}  // namespace ddnls::gpu
