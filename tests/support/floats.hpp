#pragma once

// The cases on which every engine must give the same bits in single precision.

#include "support/awkward_cases.hpp"
#include "support/boxes.hpp"

namespace ddnls::test {

/// Those of the cases that floats can take, in single precision.
inline std::vector<BoxCase> in_single(std::vector<BoxCase> cases) {
  std::erase_if(cases, [](const BoxCase& one) {
    return !one.possible() || split_of(one.parameters.scheme) == Split::whole ||
           one.parameters.power != std::floor(one.parameters.power);
  });
  for (BoxCase& one : cases) one.parameters.precision = Precision::single_precision;
  return cases;
}

/// Each split on chains of these lengths, and with an even and an odd number of shears.
inline std::vector<BoxCase> single_chains(const std::vector<std::int64_t>& lengths,
                                          std::int64_t count, int deviations) {
  std::vector<Shape> shapes;
  shapes.reserve(lengths.size());
  for (const std::int64_t sites : lengths) shapes.push_back({sites});
  std::vector<BoxCase> cases = cases_on(shapes, count, deviations);
  using enum Part;
  for (const Boundary boundary : boundaries) {
    Parameters parameters = setting("LF", 0.1, boundary);
    parameters.scheme = Scheme("QPQPN", {{Q, 0.3}, {P, 0.6}, {Q, 0.7}, {P, 0.4}, {N, 1}});
    for (const Shape& shape : shapes) cases.emplace_back(parameters, shape, count, deviations);
  }
  return in_single(std::move(cases));
}

/// Packets whose tails reach the floor within a few steps, and sites that turn by large angles.
inline std::vector<BoxCase> single_tails_and_angles(std::int64_t sites) {
  std::vector<BoxCase> cases;
  for (const char* scheme : {"ABC4Y", "AEO4BM", "QPN"}) {
    for (const int deviations : {0, 1}) {
      State& packet = cases.emplace_back(setting(scheme, 0.1), Shape{sites}, 2, deviations).initial;
      packet = packet_state(sites, 2, sites / 2 - 10);
      if (deviations == 0) packet.dq = packet.dp = {};
    }
    State& hot = cases.emplace_back(setting(scheme, 0.1), Shape{50}, 2, 1).initial;
    for (std::size_t l = 0; l < hot.q.size(); l += 7) hot.q[l] *= 6;
  }
  // Long on-site flows take the wider polynomials.
  using enum Part;
  Parameters parameters = setting("LF", 0.02);
  for (const auto& [own, x, y] : {std::tuple{A, B, C}, {A, E, O}, {N, Q, P}}) {
    parameters.scheme = Scheme("wide", {{own, 8},
                                        {x, 0.5},
                                        {own, -5},
                                        {y, 0.5},
                                        {own, 1},
                                        {x, 0.5},
                                        {own, -4.5},
                                        {y, 0.5},
                                        {own, 1.5}});
    for (const int deviations : {0, 1}) cases.emplace_back(parameters, Shape{50}, 1, deviations);
  }
  return in_single(std::move(cases));
}

}  // namespace ddnls::test
