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
  Waves spare;  ///< as large as `state`; anyone may overwrite it
  // [realization]
  double* floor;
  std::int64_t* exponent;
  int* largest;  ///< scratch
};

/// One way to advance a batch.
class Stepper {
 public:
  Stepper() = default;
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  virtual ~Stepper() = default;

  /// Enqueues the steps; their result is in batch.state. From one call to the next, only
  /// batch.shape.count may change.
  virtual void advance(const Batch& batch, std::int64_t steps) = 0;
};

}  // namespace ddnls::gpu
