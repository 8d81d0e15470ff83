#pragma once

#include "engine/gear_history.hpp"
#include "model/state_view.hpp"

namespace ddnls {

/// All that the next step depends on. Past step 0 the state is unfinished; see Program.
struct Ensemble {
  State state;
  std::int64_t step = 0;
  /// [realization] Sites with q^2 + p^2 below this are zeroed after each step.
  std::vector<double> floor;
  /// [realization, vector] The true deviation is 2^exponent times the one in `state`. Without a
  /// deviation, each realization has one zero.
  std::vector<std::int64_t> exponent;
  /// [realization] Empty with a fixed step, and until the first engine has chosen the first gears.
  std::vector<GearHistory> histories = {};
  /// The finished state with orthogonal deviations, if a sample has left it, and the step of that.
  /// It spares the file and the result the work of making them orthogonal again.
  State sampled = {};
  std::int64_t sampled_step = -1;
  /// [realization] What a fixed step in floats takes out of epsilon, so that the unfinished state
  /// lacks its turn too; see energy_zero.hpp. It is set from the record, and may be empty.
  std::vector<double> zero = {};

  [[nodiscard]] std::int64_t size() const { return std::ssize(floor); }
  [[nodiscard]] double zero_of(std::int64_t r) const { return zero.empty() ? 0 : zero[r]; }
  [[nodiscard]] int deviations() const { return deviation_count(state); }
  /// Whether the machine can easily hold some more copies of the state.
  [[nodiscard]] bool is_small() const;
  [[nodiscard]] auto exponents_of(std::int64_t r) { return rows_of(exponent, size(), r, 1); }
  [[nodiscard]] auto exponents_of(std::int64_t r) const { return rows_of(exponent, size(), r, 1); }
};

/// The ensemble at step 0.
Ensemble start_ensemble(State state);

/// A copy of some consecutive realizations.
Ensemble slice(const Ensemble& ensemble, std::int64_t first, std::int64_t count);

/// The inverse of slice: overwrites the realizations from `first` on.
void paste(const Ensemble& part, std::int64_t first, Ensemble& whole);

/// Room for `count` realizations like those of `model`, at the same step.
Ensemble blank_like(const Ensemble& model, std::int64_t count);

}  // namespace ddnls
