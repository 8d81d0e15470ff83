#pragma once

// A step gets the frequencies of linear waves slightly wrong, which the energy need not show. On a
// random lattice, that only makes it another realization. On any other it detunes resonances.

#include <optional>

#include "gears/rules.hpp"
#include "samples/record.hpp"

namespace ddnls::gears {

struct Detuning {
  double error = 0;  ///< of the linear frequencies: their root mean square over the packet, or more
  double shift = 0;  ///< what the nonlinearity typically adds to them
  bool random = false;  ///< whether the lattice is

  /// Until when the phases are right.
  [[nodiscard]] double holds_until() const { return rules::lost_phase / error; }
};

/// The true state after so many steps, on one CPU thread.
State evolved(const Program& program, const State& start, std::int64_t steps);

/// Follows the sites around the hottest at beta = 0 for about that time, with the parameters' fixed
/// step and exactly. It has the same bits everywhere. Nothing if that would take too long.
std::optional<Detuning> measure_detuning(Parameters parameters, double range, bool floats,
                                         const StateView& view, double zero, double time);

/// About the largest over the realizations, with their present steps. Those on random lattices
/// count only if there are no others.
std::optional<Detuning> worst_detuning(const Record& record, Ensemble& ensemble);

/// Adds a warning to the record if phases that matter are lost by the ensemble's time.
void inspect_phases(Record& record, Ensemble& ensemble);

/// False if inspect_phases() would find nothing, whatever the ensemble is.
bool may_lose_phases(const Record& record);

}  // namespace ddnls::gears
