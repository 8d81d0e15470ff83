#include "cpu/averaging_engine.hpp"

#include <algorithm>

#include "cpu/finishing.hpp"
#include "sums/averages.hpp"

namespace ddnls::cpu {
namespace {

class AveragingEngine final : public Engine {
 public:
  AveragingEngine(Parameters run, std::int64_t step, std::unique_ptr<Engine> engine)
      : run_(std::move(run)), step_(step), engine_(std::move(engine)) {}

  void advance(std::int64_t steps) override {
    for (const std::int64_t end = step_ + steps; step_ < end;) {
      const std::int64_t due = run_.average_every ? next_averaged(run_, step_) : INT64_MAX;
      engine_->launch(std::min(due, end) - step_);
      step_ = std::min(due, end);
      if (step_ == due) engine_->add_to_sums();
    }
    engine_->wait();
  }

  /// The host finds the currents, so they have the same bits on any hardware.
  Measurement measure() override {
    Measurement measurement = engine_->measure();
    const Ensemble& all = engine_->ensemble();
    const Model model = model_of(run_);
    const std::int64_t stride = std::max<std::int64_t>(1, 65536 / run_.sites);
    for (std::int64_t first = 0; first < all.size(); first += stride) {
      const std::int64_t count = std::min(stride, all.size() - first);
      const State state = finished_state(run_, slice(all, first, count), false);
      for (std::int64_t r = 0; r < count; ++r)
        measurement.moments[first + r].currents = currents_of(model, view_of(state, r));
    }
    return measurement;
  }

  void add_to_sums() override { engine_->add_to_sums(); }
  Ensemble& ensemble() override { return engine_->ensemble(); }
  [[nodiscard]] std::string description() const override { return engine_->description(); }
  [[nodiscard]] std::int64_t shortest_useful_advance() const override {
    return engine_->shortest_useful_advance();
  }

 private:
  Parameters run_;
  std::int64_t step_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace

std::unique_ptr<Engine> with_currents(const Parameters& run, std::int64_t step,
                                      std::unique_ptr<Engine> engine) {
  return std::make_unique<AveragingEngine>(run, step, std::move(engine));
}

}  // namespace ddnls::cpu
