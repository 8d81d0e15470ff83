#pragma once

// What `--scheme auto` knows of one realization. docs/auto.md describes how it steers.

#include <cstdint>
#include <string>
#include <vector>

#include "model/lattice.hpp"

namespace ddnls {

/// A scheme and its step.
struct Method {
  std::int64_t scheme = 0;    ///< its place in schemes()
  std::int64_t substeps = 0;  ///< its steps to one step of the run
  double range = 0;           ///< see linear_flow.hpp

  friend bool operator==(const Method&, const Method&) = default;
};

/// The gear that a realization has taken from a step of the run on.
struct ChosenGear {
  std::int64_t step = 0;
  Method method;
  Region window;           ///< the sites that are integrated; all others are empty
  std::int64_t bits = 64;  ///< of its numbers: 32 for floats
};

/// Errors are in units of the tolerance. All are doubles, so that files treat them alike.
struct Memory {
  // Summed in one order, unlike the record's, whose order is the engine's.
  double initial_energy = 0;
  double initial_norm = 0;
  // The widest spread of the sites' frequencies since the last doubling of time, and before it.
  double spread = 0;
  double earlier_spread = 0;
  double reviewed_spread = 0;  ///< the wider of the two at the last review
  double foreseen = 0;  ///< the largest nonlinear shift of a frequency that the reviews foresee
  double caution = 1;   ///< by which errors that came unforeseen shorten the step
  double alarm = 0;     ///< the error past which caution next rises
  // For how many probes a review has waited for a calm moment, and the least error seen in them.
  double waited = 0;
  double calmest = 0;
  double strongest_bond = 1;
  // Along each axis, the outermost places that the packet had reached when its window was last
  // planned.
  double first_reached[max_axes] = {};
  double last_reached[max_axes] = {};
  /// Taken out of epsilon, so the unfinished state lacks its turn too; see energy_zero.hpp.
  double zero = 0;
  double threat = 0;       ///< of the obstacles that the last review knew
  double transparent = 0;  ///< 1 if waves travel far on this lattice
  double telling = 1;      ///< the share of the norm in a guard zone that may be a faint wave
  double following = 0;    ///< 1 once a faint wave has been seen
  /// The mean square of the error that floats should have made by the step `rounding_step`, and
  /// what each step of the run adds to it in the present gear.
  double rounding = 0;
  double rounding_step = 0;
  double rounding_rate = 0;
  double rounded = 0;  ///< the part of the error that is put down to them
};

/// Calls visit(name, member) for each number that a memory has in that format version.
template <class AnyMemory, class Visit>
void for_each_number(AnyMemory& memory, std::int64_t version, const Visit& visit) {
  // The binding fails to compile if a member is missing here.
  auto& [initial_energy, initial_norm, spread, earlier_spread, reviewed_spread, foreseen, caution,
         alarm, waited, calmest, strongest_bond, first_reached, last_reached, zero, threat,
         transparent, telling, following, rounding, rounding_step, rounding_rate, rounded] = memory;
  const auto visit_all =
      [&](std::initializer_list<std::pair<std::string, decltype(&memory.zero)>> all) {
        for (const auto& [name, member] : all) visit(name, *member);
      };
  // clang-format off
  visit_all({{"initial_energy", &initial_energy}, {"initial_norm", &initial_norm},
             {"spread", &spread}, {"earlier_spread", &earlier_spread},
             {"reviewed_spread", &reviewed_spread}, {"foreseen", &foreseen},
             {"caution", &caution}, {"alarm", &alarm}, {"waited", &waited}, {"calmest", &calmest},
             {"strongest_bond", &strongest_bond}});
  // clang-format on
  for (int axis = 0; axis < max_axes; ++axis) {
    visit("first_reached_" + std::to_string(axis + 1), first_reached[axis]);
    visit("last_reached_" + std::to_string(axis + 1), last_reached[axis]);
  }
  if (version < 3) return;
  visit_all({{"zero", &zero}, {"threat", &threat}, {"transparent", &transparent}});
  visit_all({{"telling", &telling}, {"following", &following}, {"rounded", &rounded}});
  visit_all({{"rounding", &rounding},
             {"rounding_step", &rounding_step},
             {"rounding_rate", &rounding_rate}});
}

struct GearHistory {
  Memory memory;
  std::vector<ChosenGear> gears;  ///< the last is the present gear

  [[nodiscard]] const ChosenGear& gear() const { return gears.back(); }
};

}  // namespace ddnls
