#include "cpu/engines.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {

std::vector<EngineUnderTest> engines_under_test(bool /*with_variants*/) {
  return {reference_engine(), tuned_engine()};
}

std::string obstacle() { return {}; }

}  // namespace ddnls::test
