#pragma once

// Inputs that take the rarely used paths of an engine.

#include <vector>

#include "support/lattices.hpp"

namespace ddnls::test {

/// Flow lists that do not fall into the usual stages: no A at an end, or a long run of hops.
inline std::vector<Scheme> irregular_schemes() {
  using enum Part;
  return {{"HAH", {{H, 0.5}, {A, 1}, {H, 0.5}}},
          {"AH", {{A, 1}, {H, 1}}},
          {"CBA", {{C, 1}, {B, 1}, {A, 1}}},
          {"CBCBAC", {{C, 0.2}, {B, 0.3}, {C, 0.5}, {B, 0.7}, {A, 1}, {C, 0.3}}},
          {"OEAEO", {{O, 0.5}, {E, 0.5}, {A, 1}, {E, 0.5}, {O, 0.5}}},
          {"AOEOEA", {{A, -0.5}, {O, 0.2}, {E, 0.3}, {O, 0.8}, {E, 0.7}, {A, 1.5}}},
          {"PNQ", {{P, 1}, {N, 1}, {Q, 1}}},
          {"NQPQPN", {{N, 0.5}, {Q, 0.3}, {P, 0.4}, {Q, 0.7}, {P, 0.6}, {N, 0.5}}},
          {"LNL", {{L, 0.5}, {N, 1}, {L, 0.5}}}};
}

/// Schemes, each with flows of its own parts that do not commute with it.
inline std::vector<std::pair<const char*, std::vector<Flow>>> processed_schemes() {
  using enum Part;
  return {{"ABC2", {{C, 0.4}, {A, -0.7}, {B, 1.1}, {C, 0.2}}},
          {"AEO4BM", {{A, 0.5}, {O, -0.9}, {E, 0.3}, {A, 1.2}}}};
}

/// Every third site turns by up to thousands of radians in a step of 0.1.
inline State state_with_large_angles(std::int64_t sites, std::int64_t count) {
  State state = random_state(sites, count, true);
  for (std::size_t i = 0; i < state.epsilon.size(); i += 3)
    state.epsilon[i] *= i % 2 == 0 ? 2e4 : 10;
  return state;
}

/// Only 20 sites from `first` on are excited, so most tiles begin as zero.
inline State packet_state(std::int64_t sites, std::int64_t count, std::int64_t first) {
  State state = random_state(sites, count, true);
  for (std::int64_t i = 0; i < sites * count; ++i) {
    if (i % sites < first || i % sites >= first + 20)
      state.q[i] = state.p[i] = state.dq[i] = state.dp[i] = 0;
  }
  return state;
}

}  // namespace ddnls::test
