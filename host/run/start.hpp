#pragma once

#include <functional>

#include "ddnls/options.hpp"
#include "ddnls/result.hpp"
#include "model/ensemble.hpp"
#include "samples/record.hpp"

namespace ddnls {

/// The largest step, less a margin, at which a short pilot keeps the scaled energy error within the
/// tolerance. The pilot always uses the same realizations and bit-exact arithmetic, so every
/// process of a study chooses the same step. docs/schemes.md describes it. `poll` is called often,
/// and may throw.
double choose_tau(const Options& options, const Parameters& parameters,
                  const std::function<void()>& poll = {});

/// The random or the given realizations at step 0.
Ensemble initial_ensemble(const Options& options, const Parameters& parameters);

/// Notes in a new run's record what follows from its initial state, and warns of what is amiss.
void note_start(Record& record, const Options& options, const State& state);

}  // namespace ddnls
