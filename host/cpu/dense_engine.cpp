#include <deque>

#include "cpu/host_engine.hpp"
#include "cpu/plain_steps.hpp"
#include "system/blas.hpp"

namespace ddnls::cpu {
namespace {

class DenseEngine final : public HostEngine {
 public:
  DenseEngine(const Program& program, Ensemble ensemble, const Settings& settings)
      : HostEngine(program, std::move(ensemble), settings),
        hopping_(program_),
        potential_(potential_of(program_.lattice(), ensemble_.state.epsilon)) {
    for (std::int64_t r = 0; r < ensemble_.size() && program_.model.is_open(); ++r)
      open_.emplace_back(target_, program_, view_of(ensemble_.state, r),
                         std::span(&ensemble_.number[r], 1));
  }

  [[nodiscard]] std::string description() const override {
    return describe("dense " + std::string(product_name(ensemble_.size() == 1)), threads_);
  }

 private:
  void take_steps(std::int64_t steps) override {
    const BlasThreads scope(threads_);
    // A rotation treats all sites alike, so short chains can fill the vectors together, unless
    // further deviations lie between them.
    const std::int64_t together = deviations_ > 1 ? 1 : ensemble_.size();
    const auto take_noise = [&](std::int64_t step, int half) {
      for (std::int64_t r = 0; r < ensemble_.size() && program_.model.is_noisy(); ++r)
        open_[r].take_noise(step, half, view_of(ensemble_.state, r));
    };
    for (std::int64_t step = ensemble_.step; step < ensemble_.step + steps; ++step) {
      take_noise(step, 0);
      for (std::size_t i = 0; i < program_.step.stages.size(); ++i) {
        const Stage& stage = program_.step.stages[i];
        for (std::int64_t r = 0; r < ensemble_.size() && stage.tier >= 0; r += together) {
          StateView chains = view_of(ensemble_.state, r);
          chains.epsilon = potential_.data() + r * chains.sites;
          chains.sites *= together;
          target_.rotate(program_, stage.rotation, chains);
        }
        for (std::int64_t r = 0; r < ensemble_.size() && !program_.step.open.empty(); ++r)
          open_[r].take_flow(program_.step.open[i], step, view_of(ensemble_.state, r));
        hopping_.apply(i, ensemble_.state);
      }
      for (std::int64_t r = 0; r < ensemble_.size(); ++r) end_step(ensemble_, r);
      take_noise(step, 1);
    }
  }

  DenseHopping hopping_;
  std::vector<double> potential_;
  std::deque<PlainOpenTerms> open_;  ///< [realization]
};

}  // namespace

std::unique_ptr<ProgramEngine> make_dense_engine(const Program& program, Ensemble ensemble,
                                                 const Settings& settings) {
  return std::make_unique<DenseEngine>(program, std::move(ensemble), settings);
}

}  // namespace ddnls::cpu
