#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace ddnls::bench {

/// Spares a baseline the cost of subnormal tails, for as long as it lives. ARM has no such cost.
class FlushToZero {
#ifdef __SSE2__
 public:
  FlushToZero() { _mm_setcsr(previous_ | 0x8040U); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
  ~FlushToZero() { _mm_setcsr(previous_); }

 private:
  unsigned previous_ = _mm_getcsr();
#endif
};

}  // namespace ddnls::bench
