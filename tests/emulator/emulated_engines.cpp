#include "cuda/engines.hpp"
#include "emulator/emulator.hpp"
#include "support/engines.hpp"

namespace ddnls::test {

std::vector<EngineUnderTest> engines_under_test(bool with_variants) {
  using emulator::Order;
  const auto engine = [](const char* name, Kernel kernel, Order order, std::int64_t batch = 0) {
    return EngineUnderTest{name, [=](const Program& program, Ensemble ensemble) {
                             emulator::machine().order = order;
                             return gpu::make_engine(program, std::move(ensemble),
                                                     gpu::survey().devices.at(0), {kernel, batch});
                           }};
  };
  // Elementwise threads share nothing, so one order that mixes them is enough.
  std::vector engines{engine("elementwise", Kernel::elementwise, Order::shuffled),
                      engine("fused_shuffled_in_batches", Kernel::automatic, Order::shuffled, 3)};
  if (with_variants) {
    engines.push_back(engine("fused_forward", Kernel::automatic, Order::forward));
    engines.push_back(engine("fused_reverse", Kernel::automatic, Order::reverse));
  }
  return engines;
}

std::string obstacle() { return {}; }

}  // namespace ddnls::test
