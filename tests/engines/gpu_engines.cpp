#include "cuda/engines.hpp"
#include "support/engines.hpp"

namespace ddnls::test {

std::vector<EngineUnderTest> engines_under_test(bool /*with_variants*/) {
  const auto engine = [](const char* name, gpu::Settings settings) {
    return EngineUnderTest{name, [=](const Program& program, Ensemble ensemble) {
                             return gpu::make_engine(program, std::move(ensemble),
                                                     gpu::survey().devices.at(0), settings);
                           }};
  };
  return {engine("elementwise", {Kernel::elementwise}), engine("fused", {Kernel::automatic}),
          engine("fused_in_batches", {Kernel::automatic, 3})};
}

std::string obstacle() {
  const gpu::Survey survey = gpu::survey();
  return survey.devices.empty() ? survey.problem : gpu::obstacle(survey.devices[0]);
}

}  // namespace ddnls::test
