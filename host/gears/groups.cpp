#include "gears/groups.hpp"

#include "model/energy_zero.hpp"
#include "system/interruption.hpp"

namespace ddnls::gears {

Ensemble windows_of(const Lattice& lattice, Ensemble& whole,
                    std::span<const std::int64_t> members) {
  Ensemble windows;
  for (const std::int64_t r : members) {
    append(windows.state, lattice, view_of(whole.state, r), whole.histories[r].gear().window);
    count_from(whole.histories[r].zero, windows.state, windows.size());
    const auto take = [&](const StateArray& /*array*/, const auto& all, auto& own) {
      std::ranges::copy(rows_of(all, whole.size(), r, 1), std::back_inserter(own));
    };
    for_each_restart_array(take, whole, windows);
  }
  return windows;
}

void insert_windows(Ensemble& windows, const Lattice& lattice, Ensemble& whole,
                    std::span<const std::int64_t> members) {
  for (std::int64_t i = 0; i < windows.size(); ++i) {
    const std::int64_t r = members[i];
    insert_waves(view_of(windows.state, i), lattice, view_of(whole.state, r),
                 whole.histories[r].gear().window);
    const auto put = [&](const StateArray& /*array*/, const auto& own, auto& all) {
      std::ranges::copy(rows_of(own, windows.size(), i, 1),
                        rows_of(all, whole.size(), r, 1).begin());
    };
    for_each_restart_array(put, windows, whole);
  }
}

void take_steps(std::span<Group> groups, std::int64_t steps, int deviations, bool on_gpu,
                const std::function<void(Group&)>& after) {
  const auto collect = [&](Group& group) {
    group.engine->wait();
    after(group);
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

}  // namespace ddnls::gears
