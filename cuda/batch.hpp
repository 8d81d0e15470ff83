#pragma once

#include <cstdint>

#include "arithmetic/open_terms.hpp"
#include "cuda/runtime.hpp"
#include "model/site_tables.hpp"

namespace ddnls::gpu {

/// The orbits of a batch in device memory, [realization, site], or its deviations, [realization,
/// vector, site].
template <class Real>
struct BasicWave {
  Real* q;
  Real* p;
};

/// The deviation's pointers are null if there is none.
template <class Real>
struct BasicWaves {
  BasicWave<Real> orbit;
  BasicWave<Real> deviation;
};

struct Shape {
  std::int64_t count;
  Lattice lattice;

  [[nodiscard]] DDNLS_PORTABLE std::int64_t size() const { return count * lattice.sites; }
};

/// The realizations that are on the device. All pointers are device pointers. In floats,
/// epsilon has its scale already.
template <class Real>
struct BasicBatch : SiteTables<Real> {
  Shape shape;
  std::int64_t deviations;  ///< of each realization
  BasicWaves<Real> state;
  BasicWaves<Real> spare;  ///< as large as `state`; anyone may overwrite it
  BasicWaves<Real> third;  ///< likewise, but only if needs_third_copy()
  double* floor;           ///< [realization]
  // [realization, vector]
  std::int64_t* exponent;
  int* largest;     ///< scratch
  double* squares;  ///< what orthogonalize() leaves
  /// For a step in floats, room for the site tables.
  float* float_tables = nullptr;
  // For an open lattice.
  Clock* clock = nullptr;
  std::int64_t* number = nullptr;  ///< [realization] See Ensemble

  /// The shape of a wave that has that many vectors for each realization.
  [[nodiscard]] DDNLS_PORTABLE Shape shape_of(std::int64_t vectors) const {
    return {shape.count * vectors, shape.lattice};
  }
};

using Wave = BasicWave<double>;
using Waves = BasicWaves<double>;
using Batch = BasicBatch<double>;

}  // namespace ddnls::gpu
