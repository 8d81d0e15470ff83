#pragma once

// What `--scheme auto` knows of one realization. docs/auto.md describes how it steers.

#include <cstdint>
#include <iterator>
#include <utility>
#include <vector>

namespace ddnls {

/// Consecutive sites.
struct Span {
  std::int64_t first = 0;
  std::int64_t sites = 0;

  [[nodiscard]] std::int64_t end() const { return first + sites; }
  friend bool operator==(const Span&, const Span&) = default;
};

/// A scheme and its step.
struct Method {
  std::int64_t scheme = 0;    ///< its place in schemes()
  std::int64_t substeps = 0;  ///< its steps to one step of the run
  double range = 0;           ///< see linear_flow.hpp

  friend bool operator==(const Method&, const Method&) = default;
};

/// The gear that a realization shifted into at a step of the run.
struct Shift {
  std::int64_t step = 0;
  Method method;
  Span window;  ///< the sites that are integrated; all others are empty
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
  double foreseen = 0;  ///< the largest nonlinear shift of a frequency that the last review foresaw
  double caution = 1;   ///< by which errors that came unforeseen shorten the step
  double alarm = 0;     ///< the error past which caution next rises
  // For how many probes a review has waited for a calm moment, and the least error seen in them.
  double waited = 0;
  double calmest = 0;
  // The outermost sites that the packet had reached when its window was last planned.
  double first_reached = 0;
  double last_reached = 0;
};

inline constexpr std::pair<const char*, double Memory::*> memory_members[] = {
    {"initial_energy", &Memory::initial_energy},
    {"initial_norm", &Memory::initial_norm},
    {"spread", &Memory::spread},
    {"earlier_spread", &Memory::earlier_spread},
    {"reviewed_spread", &Memory::reviewed_spread},
    {"foreseen", &Memory::foreseen},
    {"caution", &Memory::caution},
    {"alarm", &Memory::alarm},
    {"waited", &Memory::waited},
    {"calmest", &Memory::calmest},
    {"first_reached", &Memory::first_reached},
    {"last_reached", &Memory::last_reached}};
static_assert(sizeof(Memory) == sizeof(double) * std::size(memory_members));

struct Drive {
  Memory memory;
  std::vector<Shift> shifts;  ///< the last is the present gear

  [[nodiscard]] const Shift& gear() const { return shifts.back(); }
};

}  // namespace ddnls
