#pragma once

#include "gears/obstacles.hpp"
#include "samples/observables.hpp"

namespace ddnls::gears {

/// Tries methods for a few units of time on two copies of a realization: the state itself, and the
/// same with scrambled phases. The second is what an ordered state, such as a plane wave, may
/// become. It runs on one CPU thread whatever the run's engine, so its verdicts have the same bits
/// everywhere.
class Rehearsal {
 public:
  /// `finished` is the true state in that window. Of a large one, the sites around the hottest
  /// stand for all.
  Rehearsal(const Parameters& parameters, const Region& window, const StateView& finished);
  /// Of the packet's arrival at the worst obstacle, with errors on the packet's own scale.
  Rehearsal(const Parameters& parameters, const Region& window, const StateView& finished,
            const Obstacles& obstacles);

  /// The largest scaled change of the energy or the norm, or any change above `enough`. Where
  /// neither is conserved, it is the error by halving.
  [[nodiscard]] double error(const Method& method, double enough) const;

 private:
  void copy_twice(const Region& window, const StateView& finished, std::int64_t middle,
                  std::int64_t sites);

  Parameters parameters_;  ///< on the part of the window that is copied
  State copies_;
  double share_ = 1;  ///< the copies' scale of errors over the packet's
};

/// H and S, summed in a fixed order.
Totals invariants_of(const Model& model, const StateView& view);

}  // namespace ddnls::gears
