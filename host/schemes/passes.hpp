#pragma once

// A program on a graph, as the general engines take it: one pass over all sites after another.

#include <span>
#include <vector>

#include "schemes/program.hpp"

namespace ddnls {

/// Plain data, also on a GPU. No pass writes what it reads of other sites.
template <class Real>
struct Pass {
  enum Kind {
    rotation,  ///< of that stage
    move_q,    ///< q += factor H p
    move_p,    ///< p += factor H q
    term,      ///< of a series: copy `to` = the wave - i factor H copy `from`. Copy 0 is the wave
  };

  Kind kind;
  int stage;
  Real factor = 0;
  int from = 0;
  int to = 0;
};

/// How many copies of each wave the passes work on, its own among them.
inline int copies_of_a_wave(const Program& program) { return program.series() ? 3 : 1; }

template <class Real>
std::vector<Pass<Real>> passes_of(const Program& program,
                                  std::span<const BasicStage<Real>> stages) {
  using Own = Pass<Real>;
  std::vector<Own> passes;
  for (int i = 0; i < std::ssize(stages); ++i) {
    if (stages[i].tier >= 0) passes.push_back({Own::rotation, i});
    const BasicHop<Real>& hop = stages[i].hop;
    for (int k = 0; k < max_shears; ++k) {
      if (program.series() && k < hop.band) {
        passes.push_back(
            {Own::term, i, hop.c[k], k == 0 ? 0 : 2 - k % 2, k + 1 == hop.band ? 0 : 1 + k % 2});
      } else if (hop.c[k] != 0) {
        passes.push_back(k % 2 == 0 ? Own{Own::move_q, i, hop.c[k]}
                                    : Own{Own::move_p, i, -hop.c[k]});
      }
    }
  }
  return passes;
}

/// An entry of H as the kernels hold it. What is so faint that its products would be subnormal is
/// 0.
template <class Real>
DDNLS_PORTABLE Real held_entry(double value) {
  return held_value<Real>(site_table::further, 1, value);
}

}  // namespace ddnls
