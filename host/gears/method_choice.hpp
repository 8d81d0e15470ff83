#pragma once

// The cheapest scheme and step that a realization's state allows.

#include <optional>

#include "gears/gear.hpp"

namespace ddnls::gears {

/// The fewest steps to a stride that keep clear of resonances, from that step of the run until
/// twice its time. The sites' frequencies are `spread` apart, and the nonlinearity may add `shift`
/// to one.
double resonance_bound(const Parameters& parameters, std::int64_t step, double spread,
                       double shift);

struct Demands {
  double error;   ///< what a rehearsal may show, in units of the tolerance
  double fewest;  ///< steps to a stride
  double largest_epsilon;
};

/// Whether the method's scheme can integrate a window of that many sites.
bool applies(const Parameters& parameters, const Method& method, std::int64_t sites);

/// `window` is the finished state. The present method stays unless it falls short, or another is
/// clearly cheaper.
Method choose_method(const Parameters& parameters, const Chain& window, const Demands& demands,
                     const std::optional<Method>& present);

}  // namespace ddnls::gears
