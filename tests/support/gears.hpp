#pragma once

#include <gtest/gtest.h>

#include <set>

#include "ddnls/ddnls.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {

/// Packets that soon take several schemes, steps and windows.
inline Options automatic(double t_end, std::int64_t realizations) {
  Options options;
  options.backend = Backend::cpu;
  options.threads = 1;
  options.scheme = Scheme("auto");
  options.tolerance = 1e-4;
  options.packet_width = 5;
  options.density = 0.6;
  options.realizations = realizations;
  options.t_end = t_end;
  return options;
}

inline std::set<std::string> schemes_in(const Result& result) {
  std::set<std::string> names;
  for (const Gear& gear : result.gears) names.insert(gear.scheme);
  return names;
}

/// Each realization of `part` has the gears and the bits that it has in `whole`.
inline void expect_part_of(const Result& whole, const Result& part) {
  const auto gears_of = [&](const Result& result) {
    std::vector<std::tuple<std::int64_t, std::int64_t, std::string, double, std::int64_t,
                           std::int64_t, Precision>>
        gears;
    for (const Gear& g : result.gears) {
      if (g.realization >= part.realization.front() && g.realization <= part.realization.back())
        gears.emplace_back(g.realization, g.step, g.scheme, g.tau, g.first_site, g.sites,
                           g.precision);
    }
    return gears;
  };
  EXPECT_FALSE(part.gears.empty());
  EXPECT_EQ(gears_of(part), gears_of(whole));
  EXPECT_TRUE(
      same_bits(part.state, slice(whole.state, part.realization.front() - whole.realization.front(),
                                  std::ssize(part.realization))));
}

}  // namespace ddnls::test
