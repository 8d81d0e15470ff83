#pragma once

#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "ddnls/state.hpp"
#include "model/drive.hpp"

namespace ddnls {

/// One array of a State, for code that treats them alike.
struct StateArray {
  enum Role { lattice, orbit, deviation };

  const char* name;
  std::vector<double> State::*values;
  Role role;
};

inline constexpr StateArray all_state_arrays[] = {{"epsilon", &State::epsilon, StateArray::lattice},
                                                  {"q", &State::q, StateArray::orbit},
                                                  {"p", &State::p, StateArray::orbit},
                                                  {"dq", &State::dq, StateArray::deviation},
                                                  {"dp", &State::dp, StateArray::deviation}};

/// Those that a state with that many deviation vectors has.
std::vector<StateArray> state_arrays(int deviations);

/// How many deviation vectors each realization has.
inline int deviation_count(const State& state) {
  return state.dq.empty() ? 0 : static_cast<int>(state.dq.size() / state.q.size());
}

/// All that the next step depends on. Past step 0 the state is unfinished; see Program.
struct Ensemble {
  State state;
  std::int64_t step = 0;
  /// [realization] Sites with q^2 + p^2 below this are zeroed after each step.
  std::vector<double> floor;
  /// [realization] The true deviation is 2^exponent times the one in `state`.
  std::vector<std::int64_t> exponent;
  /// [realization] Empty with a fixed step, and until the first engine has chosen the first gears.
  std::vector<Drive> drives = {};

  [[nodiscard]] std::int64_t size() const { return std::ssize(floor); }
  [[nodiscard]] int deviations() const { return deviation_count(state); }
};

/// The orbit or a deviation of one realization. The hopping flows are linear, and treat them alike.
template <class Value>
struct WaveView {
  Value* q;
  Value* p;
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
  int deviations = 0;

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] int waves() const { return 1 + deviations; }
  [[nodiscard]] WaveView<Value> wave(int w) const {
    if (w == 0) return {q, p};
    return {dq + (w - 1) * sites, dp + (w - 1) * sites};
  }
  [[nodiscard]] double weight(std::int64_t l) const { return (q[l] * q[l] + p[l] * p[l]) / 2; }

  [[nodiscard]] ChainView part(const Span& span) const {
    const auto from = [&](auto* array) { return array == nullptr ? array : array + span.first; };
    return {span.sites, from(epsilon), from(q), from(p), from(dq), from(dp), deviations};
  }
};
using Chain = ChainView<double>;
using ConstChain = ChainView<const double>;

template <class AnyState>
auto chain_of(AnyState& state, std::int64_t realization) {
  const std::int64_t offset = realization * state.sites;
  const int deviations = deviation_count(state);
  return ChainView<std::remove_pointer_t<decltype(state.q.data())>>{
      state.sites,
      state.epsilon.data() + offset,
      state.q.data() + offset,
      state.p.data() + offset,
      deviations > 0 ? state.dq.data() + deviations * offset : nullptr,
      deviations > 0 ? state.dp.data() + deviations * offset : nullptr,
      deviations};
}

/// Appends a copy of a chain to a state of chains of its length.
void append(State& state, const Chain& chain);

/// Overwrites the waves of one chain with those of another of its length.
void copy_waves(const Chain& from, const Chain& to);

/// The ensemble at step 0.
Ensemble start_ensemble(State state);

/// A copy of some consecutive realizations.
State slice(const State& state, std::int64_t first, std::int64_t count);
Ensemble slice(const Ensemble& ensemble, std::int64_t first, std::int64_t count);

/// The inverse of slice: overwrites the realizations from `first` on.
void paste(const Ensemble& part, std::int64_t first, Ensemble& whole);

/// Room for `count` realizations like those of `model`, at the same step.
Ensemble blank_like(const Ensemble& model, std::int64_t count);

}  // namespace ddnls
