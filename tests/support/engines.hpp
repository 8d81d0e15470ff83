#pragma once

// The engine tests are written once. Each test program links in the engines to run them on.

#include <gtest/gtest.h>

#include <cstdlib>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "schemes/program.hpp"

namespace ddnls::test {

struct EngineUnderTest {
  std::string name;
  std::function<std::unique_ptr<Engine>(const Program&, Ensemble)> make;
  bool reference = false;

  friend void PrintTo(const EngineUnderTest& engine, std::ostream* out) { *out << engine.name; }
};

/// The variants of an engine differ only in how its threads take turns.
std::vector<EngineUnderTest> engines_under_test(bool with_variants = false);

/// Why they cannot run on this machine, or nothing.
std::string obstacle();

class EngineFixture : public testing::TestWithParam<EngineUnderTest> {
 protected:
  void SetUp() override {
    const std::string reason = obstacle();
    if (reason.empty()) return;
    const char* const required = std::getenv("DDNLS_REQUIRE_GPU");
    if (required != nullptr && std::string(required) == "1") FAIL() << reason;
    GTEST_SKIP() << reason;
  }
};

}  // namespace ddnls::test
