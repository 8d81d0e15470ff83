#pragma once

#include <functional>
#include <memory>

#include "engine/engine.hpp"

namespace ddnls::gears {

/// A copy of the windows of some realizations, which have one shape.
Ensemble windows_of(const Lattice& lattice, Ensemble& whole, std::span<const std::int64_t> members);

/// The inverse, but for the site tables.
void insert_windows(Ensemble& windows, const Lattice& lattice, Ensemble& whole,
                    std::span<const std::int64_t> members);

/// Realizations that share a program, with an engine of their own that holds their windows.
struct Group {
  ChosenGear gear;  ///< of the first member, when the group was formed
  std::vector<std::int64_t> members;
  std::unique_ptr<ProgramEngine> engine;
  bool ahead = false;  ///< of the whole ensemble's arrays
};

/// Takes steps of the run, in one group after another, or side by side on a GPU. Each is then
/// passed to `after`.
void take_steps(std::span<Group> groups, std::int64_t steps, int deviations, bool on_gpu,
                const std::function<void(Group&)>& after);

}  // namespace ddnls::gears
