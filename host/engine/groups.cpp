#include "engine/groups.hpp"

#include "model/energy_zero.hpp"
#include "system/interruption.hpp"

namespace ddnls {

ChosenGear gear_of(const Lattice& lattice, const Ensemble& whole, std::int64_t r) {
  return whole.histories.empty() ? ChosenGear{0, {.substeps = 1}, lattice.whole()}
                                 : whole.histories[r].gear();
}

Ensemble windows_of(const Lattice& lattice, Ensemble& whole,
                    std::span<const std::int64_t> members) {
  Ensemble windows{{}, whole.step, {}, {}};
  for (const std::int64_t r : members) {
    append(windows.state, lattice, view_of(whole.state, r), gear_of(lattice, whole, r).window);
    count_from(whole.histories.empty() ? whole.zero_of(r) : whole.histories[r].memory.zero,
               windows.state, windows.size());
    windows.floor.push_back(whole.floor[r]);
    std::ranges::copy(whole.exponents_of(r), std::back_inserter(windows.exponent));
  }
  return windows;
}

void insert_windows(Ensemble& windows, const Lattice& lattice, Ensemble& whole,
                    std::span<const std::int64_t> members) {
  for (std::int64_t i = 0; i < windows.size(); ++i) {
    const std::int64_t r = members[i];
    insert_waves(view_of(windows.state, i), lattice, view_of(whole.state, r),
                 gear_of(lattice, whole, r).window);
    std::ranges::copy(windows.exponents_of(i), whole.exponents_of(r).begin());
  }
}

void Group::fetch(const Lattice& lattice, Ensemble& whole) {
  if (ahead) insert_windows(engine->ensemble(), lattice, whole, members);
  ahead = false;
}

void take_steps(std::span<Group> groups, std::int64_t steps, int deviations, bool on_gpu,
                const std::function<void(Group&)>& after) {
  const auto collect = [&](Group& group) {
    group.engine->wait();
    if (after) after(group);
  };
  for (Group& group : groups) {
    // Very many steps are taken in pieces, between which they can be interrupted.
    const std::int64_t values =
        std::ssize(group.members) * sites_in(group.gear.window) * (1 + deviations);
    const std::int64_t piece =
        std::clamp<std::int64_t>((on_gpu ? 2'000'000'000 : 4'000'000) / values, 64, 20'000);
    std::int64_t left = steps * group.gear.method.substeps;
    for (; check_interruption(), left > piece; left -= piece) group.engine->advance(piece);
    group.engine->launch(left);
    group.ahead = true;
    if (!on_gpu) collect(group);
  }
  // A GPU overlaps the groups only if all are launched before any is waited for.
  if (on_gpu) std::ranges::for_each(groups, collect);
}

}  // namespace ddnls
