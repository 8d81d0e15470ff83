#pragma once

#include <gtest/gtest.h>

#include <string_view>

#include "support/data.hpp"
#include "support/engines.hpp"

namespace ddnls::test {

inline constexpr Boundary boundaries[] = {Boundary::fixed, Boundary::periodic};

/// With the paper's beta. The name "QPN" gives shears without LN4P's long processor.
Parameters setting(std::string_view scheme, double tau, Boundary boundary = Boundary::fixed);

/// The same parameters, for that many sites.
Parameters with_sites(Parameters parameters, std::int64_t sites);

/// An engine that holds the state at step 0.
std::unique_ptr<Engine> start(const EngineUnderTest& engine, const Parameters& parameters,
                              const State& initial, std::span<const Flow> processor = {});

/// Every site excited, with W = 4. The same for the same arguments.
State random_state(std::int64_t sites, std::int64_t count, int deviations = 0);

/// False for E/O on a ring of odd length.
bool applies(const Parameters& parameters, std::int64_t sites);

/// The finished state after some steps, with the deviation at its true length.
State evolve(const EngineUnderTest& engine, const Parameters& parameters, const State& initial,
             std::int64_t steps, std::span<const Flow> processor = {});

const EngineUnderTest& reference_engine();
const EngineUnderTest& tuned_engine();

/// The largest difference of q and p, or of dq and dp. Infinite if there is a NaN.
double orbit_distance(const State& a, const State& b);
double deviation_distance(const State& a, const State& b);

testing::AssertionResult same_bits(const State& a, const State& b);

}  // namespace ddnls::test
