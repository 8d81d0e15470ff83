#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "ddnls/state.hpp"

namespace ddnls {

/// All that the next step depends on. Past step 0 the state is unfinished; see Program.
struct Ensemble {
  State state;
  std::int64_t step = 0;
  /// [realization] Sites with q^2 + p^2 below this are zeroed after each step.
  std::vector<double> floor;
  /// [realization] The true deviation is 2^exponent times the one in `state`.
  std::vector<std::int64_t> exponent;

  [[nodiscard]] std::int64_t size() const { return std::ssize(floor); }
  [[nodiscard]] bool tangent() const { return !state.dq.empty(); }
};

/// The arrays of one realization. dq and dp are null without a deviation.
template <class Value>
struct ChainView {
  std::int64_t sites = 0;
  const double* epsilon = nullptr;
  Value* q = nullptr;
  Value* p = nullptr;
  Value* dq = nullptr;
  Value* dp = nullptr;
};
using Chain = ChainView<double>;

/// Realizations first ... first + count - 1, laid end to end.
template <class AnyState>
auto chain_of(AnyState& state, std::int64_t first, std::int64_t count = 1) {
  const std::int64_t offset = first * state.sites;
  const bool tangent = !state.dq.empty();
  return ChainView<std::remove_pointer_t<decltype(state.q.data())>>{
      count * state.sites,
      state.epsilon.data() + offset,
      state.q.data() + offset,
      state.p.data() + offset,
      tangent ? state.dq.data() + offset : nullptr,
      tangent ? state.dp.data() + offset : nullptr};
}

/// The ensemble at step 0.
Ensemble start_ensemble(State state);

/// A copy of some consecutive realizations.
State slice(const State& state, std::int64_t first, std::int64_t count);
Ensemble slice(const Ensemble& ensemble, std::int64_t first, std::int64_t count);

/// The inverse of slice: overwrites the realizations from `first` on.
void paste(const Ensemble& part, std::int64_t first, Ensemble& whole);

/// Room for `count` realizations like those of `model`, at the same step.
Ensemble blank_like(const Ensemble& model, std::int64_t count);

/// Every array of a State, for code that treats them alike.
inline constexpr std::vector<double> State::*state_arrays[] = {&State::epsilon, &State::q,
                                                               &State::p, &State::dq, &State::dp};
inline constexpr const char* state_array_names[] = {"epsilon", "q", "p", "dq", "dp"};

}  // namespace ddnls
