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
        potential_(potential_of(program_.lattice(), ensemble_.state.epsilon)) {}

  [[nodiscard]] std::string description() const override {
    return describe("dense " + std::string(product_name(ensemble_.size() == 1)), threads_);
  }

 private:
  void take_steps(std::int64_t steps) override {
    const BlasThreads scope(threads_);
    // A rotation treats all sites alike, so short chains can fill the vectors together, unless
    // further deviations lie between them.
    const std::int64_t together = deviations_ > 1 ? 1 : ensemble_.size();
    for (std::int64_t step = 0; step < steps; ++step) {
      for (std::size_t i = 0; i < program_.step.stages.size(); ++i) {
        const Stage& stage = program_.step.stages[i];
        for (std::int64_t r = 0; r < ensemble_.size() && stage.tier >= 0; r += together) {
          StateView chains = view_of(ensemble_.state, r);
          chains.epsilon = potential_.data() + r * chains.sites;
          chains.sites *= together;
          target_.rotate(program_, stage.rotation, chains);
        }
        hopping_.apply(i, ensemble_.state);
      }
      for (std::int64_t r = 0; r < ensemble_.size(); ++r) end_step(ensemble_, r);
    }
  }

  DenseHopping hopping_;
  std::vector<double> potential_;
};

}  // namespace

std::unique_ptr<ProgramEngine> make_dense_engine(const Program& program, Ensemble ensemble,
                                                 const Settings& settings) {
  return std::make_unique<DenseEngine>(program, std::move(ensemble), settings);
}

}  // namespace ddnls::cpu
