#pragma once

#include "model/state_view.hpp"

namespace ddnls {

/// The sites around one, as a small run that stands for a large one while steps are tried: a box of
/// cells, or the nearest sites of a matrix. The bonds of the latter are raised until they turn a
/// wave as fast as the whole matrix does.
class Excerpt {
 public:
  Excerpt(const Parameters& whole, std::int64_t site, std::int64_t most_sites);

  /// Appends those sites of a realization's orbit, with epsilon counted from `zero`.
  void append(State& state, StateView view, double zero = 0) const;

  Parameters parameters;

 private:
  Lattice whole_;
  Region region_;
  std::vector<std::int64_t> sites_;  ///< of a matrix that is cut
};

}  // namespace ddnls
