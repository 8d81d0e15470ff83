#pragma once

// What a run may ask of a kernel. A kernel declares those that it serves, and is not picked for a
// run that has any other. So it cannot drop a term that it has not heard of.

#include "model/site_tables.hpp"

namespace ddnls {

/// Each further site table is one too.
enum class Feature {
  chain,
  box,
  graph,  ///< a unit cell or a matrix; or a box with flux or with unlike ends
  bonds,
  power,  ///< other than 2, or a saturation
  dephasing,
  floats,
  dense,
  series,  ///< H or L as a polynomial
  // The splits, in their order.
  whole,
  kicks,
  even_odd,
  shears,
};

struct Features {
  std::uint64_t bits = 0;

  constexpr Features() = default;
  // NOLINTBEGIN(google-explicit-constructor): so that sets read as sums
  constexpr Features(Feature one) : bits(std::uint64_t{1} << static_cast<int>(one)) {}
  constexpr Features(site_table::Index table) : bits(std::uint64_t{1} << (32 + table)) {}
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] constexpr bool within(Features served) const { return (bits & ~served.bits) == 0; }
  [[nodiscard]] constexpr Features only_if(bool holds) const { return holds ? *this : Features(); }
};

constexpr Features operator|(Features a, Features b) {
  a.bits |= b.bits;
  return a;
}
constexpr Features operator|(Feature a, Features b) { return Features(a) | b; }

/// Loss, sources, drives, baths and dephasing.
inline constexpr Features open_features = [] {
  Features all = Feature::dephasing;
  for (int t = site_table::open; t < site_table::count; ++t) all = all | site_table::Index(t);
  return all;
}();

}  // namespace ddnls
