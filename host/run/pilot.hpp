#pragma once

#include <functional>

#include "ddnls/options.hpp"

namespace ddnls {

/// The largest step, less a margin, at which a short pilot keeps the scaled energy error within the
/// tolerance. The pilot always uses the same realizations and bit-exact arithmetic, so every
/// process of a study chooses the same step. docs/schemes.md describes it. `poll` is called often,
/// and may throw. For `--scheme auto` it is the stride.
double choose_tau(const Options& options, const Parameters& parameters,
                  const std::function<void()>& poll = {});

}  // namespace ddnls
