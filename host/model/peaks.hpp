#pragma once

// The extremes over a realization's sites by which `--scheme auto` steers. Unlike a sum, an extreme
// does not depend on the order, so every engine finds the same bits.

#include "model/moments.hpp"

namespace ddnls {

struct Peaks {
  // The largest |psi|^2 in the guard zone at each end: of the orbit, and of the rescaled deviation.
  double orbit[2] = {0, 0};
  double deviation[2] = {0, 0};
  // Of epsilon plus the nonlinear shift, over the sites that matter.
  double highest = -1.7976931348623157e308;
  double lowest = 1.7976931348623157e308;

  /// The extremes of both. It is spelt as a sum, so that the GPU's tree of sums can take it.
  DDNLS_PORTABLE Peaks operator+(const Peaks& other) const {
    const auto larger = [](double a, double b) { return b > a ? b : a; };
    return {{larger(orbit[0], other.orbit[0]), larger(orbit[1], other.orbit[1])},
            {larger(deviation[0], other.deviation[0]), larger(deviation[1], other.deviation[1])},
            larger(highest, other.highest),
            other.lowest < lowest ? other.lowest : lowest};
  }
};

struct PeakQuery {
  std::int64_t guard = 0;  ///< sites in each guard zone
  /// A site matters if its |psi|^2 is at least this many times its realization's floor.
  double over_floor = 0;

  /// One site's term. `deviation` has null arrays if there is none.
  [[nodiscard]] DDNLS_PORTABLE Peaks at(const Field& orbit, const Field& deviation, double floor,
                                        std::int64_t l) const {
    Peaks peaks;
    const double w = orbit.weight(l);
    if (w >= over_floor * floor)
      peaks.highest = peaks.lowest = orbit.epsilon[l] + orbit.model.nonlinearity.shift(w);
    const bool guarded[] = {l < guard, l >= orbit.model.lattice.sites - guard};
    for (int end = 0; end < 2; ++end) {
      if (!guarded[end]) continue;
      peaks.orbit[end] = w;
      if (deviation.q != nullptr) peaks.deviation[end] = deviation.weight(l);
    }
    return peaks;
  }
};

inline Peaks find_peaks(const Model& model, const Chain& chain, double floor,
                        const PeakQuery& query) {
  const Field orbit{chain.epsilon, chain.q, chain.p, model};
  const Field deviation{chain.epsilon, chain.dq, chain.dp, model};
  Peaks peaks;
  for (std::int64_t l = 0; l < chain.sites; ++l)
    peaks = peaks + query.at(orbit, deviation, floor, l);
  return peaks;
}

}  // namespace ddnls
