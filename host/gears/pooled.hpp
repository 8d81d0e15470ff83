#pragma once

#include <utility>

#include "cuda/pool.hpp"
#include "gears/fleet.hpp"

namespace ddnls::gears {

/// The realizations in a GPU's pool. Each goes on by itself until the host must see it.
class Pooled {
 public:
  /// It takes all that fit.
  Pooled(Fleet& fleet, std::unique_ptr<gpu::Pool> pool, int threads);

  /// Those that outgrow the pool on the way stay in the fleet, at the step where they did.
  void advance_to(std::int64_t end);
  /// Those that have not fitted, since the last time that this was asked.
  std::vector<std::int64_t> take_outgrown() { return std::exchange(outgrown_, {}); }
  /// Brings the fleet up to date.
  void fetch();
  /// The steps of the run that fill a launch, or 0 without members.
  [[nodiscard]] std::int64_t steps_of_a_launch() const;

 private:
  struct Member {
    bool is_in = false;
    std::int64_t step = 0;  ///< where it stands, or where its leg ends
    Outlook outlook;
  };

  /// Loads the fleet's copy.
  void put(std::int64_t r);
  /// To the next probe that the host must see, or to `end`.
  [[nodiscard]] gpu::Leg leg_of(std::int64_t r, std::int64_t end) const;
  void download(std::span<const std::int64_t> realizations);
  /// Fetches, probes and steers them.
  void visit(std::span<const std::int64_t> realizations);

  Fleet& fleet_;
  std::unique_ptr<gpu::Pool> pool_;
  int threads_;
  std::vector<Member> members_;  ///< [realization], as are the pool's slots
  std::vector<std::int64_t> outgrown_;
  double seconds_;  ///< for the next launch
};

/// The schemes and number types that a run may take, each as a fixed step.
std::vector<Parameters> possible_gears(const Parameters& parameters);

}  // namespace ddnls::gears
