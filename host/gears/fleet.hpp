#pragma once

#include "gears/steering.hpp"
#include "hardware/hardware.hpp"

namespace ddnls::gears {

/// A realization that the host must see after a probe.
struct Visit {
  std::int64_t realization;
  Call call;
};

/// The host's copy of all the realizations under `auto`. Engines hold their windows, and go ahead
/// of it. Threads may work on different realizations at once.
class Fleet {
 public:
  /// An ensemble without gears gets its first.
  Fleet(const Parameters& parameters, Ensemble ensemble, int threads);

  [[nodiscard]] const ChosenGear& gear(std::int64_t r) const { return whole.histories[r].gear(); }
  [[nodiscard]] Memory& memory(std::int64_t r) { return whole.histories[r].memory; }
  /// The step at which the host's copy stands.
  [[nodiscard]] std::int64_t step_of(std::int64_t r) const { return held_[r].step; }

  /// What an engine gets for realizations that share a gear and a step. The ways in and out are
  /// taken here, so the program has none.
  [[nodiscard]] Program program(std::int64_t r) const;
  Ensemble windows(std::span<const std::int64_t> members, int threads);
  /// The inverse: the host's copy of those realizations is then that of this step.
  void take_back(Ensemble& windows, std::span<const std::int64_t> members, std::int64_t step);

  /// After a probe at which the host's copy stands. Returns whether the gear has changed.
  bool steer(const Visit& visit);

  const Parameters parameters;
  const Lattice lattice;
  Ensemble whole;

 private:
  struct Held {
    std::int64_t step;
    bool entered;
  };
  std::vector<Held> held_;
};

}  // namespace ddnls::gears
