#pragma once

#include "gears/gear.hpp"

namespace ddnls::gears {

/// Tries methods for a few units of time on two copies of a realization: the state itself, and the
/// same with scrambled phases. The second is what an ordered state, such as a plane wave, may
/// become. It runs on one CPU thread whatever the run's engine, so its verdicts have the same bits
/// everywhere.
class Rehearsal {
 public:
  /// `finished` is the true state in that window. Of a large one, the sites around the hottest
  /// stand for all.
  Rehearsal(const Parameters& parameters, const Region& window, const Chain& finished);

  /// The largest scaled change of the energy or the norm, or any change above `enough`.
  [[nodiscard]] double error(const Method& method, double enough) const;

 private:
  const Parameters& parameters_;
  Region part_;  ///< of the window
  State copies_;
};

/// H and S, summed in a fixed order.
struct Invariants {
  double energy;
  double norm;

  /// The larger of the scaled changes from `initial`.
  [[nodiscard]] double error_from(const Invariants& initial) const;
};

Invariants invariants_of(const Model& model, const Chain& chain);

}  // namespace ddnls::gears
