#pragma once

#include <cstdint>

#include "cuda/runtime.hpp"
#include "model/lattice.hpp"

namespace ddnls::gpu {

/// The orbit or the deviation of a batch, in device memory: [realization, site].
struct Wave {
  double* q;
  double* p;
};

/// The deviation's pointers are null if there is none.
struct Waves {
  Wave orbit;
  Wave deviation;

  [[nodiscard]] DDNLS_PORTABLE int deviations() const { return deviation.q != nullptr ? 1 : 0; }
};

struct Shape {
  std::int64_t count;
  Lattice lattice;

  [[nodiscard]] DDNLS_PORTABLE std::int64_t size() const { return count * lattice.sites; }
};

/// The realizations that are on the device. All pointers are device pointers.
struct Batch {
  Shape shape;
  double* epsilon;
  Waves state;
  Waves spare;              ///< as large as `state`; anyone may overwrite it
  Waves third;              ///< likewise, but only if needs_third_copy()
  double* bonds[max_axes];  ///< null where all have J = 1
  // [realization]
  double* floor;
  std::int64_t* exponent;
  int* largest;  ///< scratch
};

}  // namespace ddnls::gpu
