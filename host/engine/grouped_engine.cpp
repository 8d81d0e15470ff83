#include "engine/grouped_engine.hpp"

#include <fmt/format.h>

#include <utility>

#include "model/energy_zero.hpp"
#include "system/parallel.hpp"

namespace ddnls {

ChosenGear GroupedEngine::gear_of(std::int64_t r) const {
  return whole_.histories.empty() ? ChosenGear{0, {.substeps = 1}, lattice_.whole()}
                                  : whole_.histories[r].gear();
}

void GroupedEngine::form_group(std::vector<std::int64_t> members, const Make& make) {
  Ensemble windows{{}, whole_.step, {}, {}};
  for (const std::int64_t r : members) {
    append(windows.state, lattice_, view_of(whole_.state, r), gear_of(r).window);
    count_from(whole_.zero_of(r), windows.state, windows.size());
    windows.floor.push_back(whole_.floor[r]);
    std::ranges::copy(whole_.exponents_of(r), std::back_inserter(windows.exponent));
  }
  groups_.push_back({gear_of(members[0]), std::move(members), make(std::move(windows))});
}

void GroupedEngine::take_steps(std::int64_t steps, int threads, bool on_gpu,
                               const std::function<void(Group&)>& after) {
  whole_.step += steps;
  const auto collect = [&](Group& group) {
    group.engine->wait();
    if (after) after(group);
  };
  in_parallel(std::ssize(groups_), on_gpu ? 1 : threads, [&](std::int64_t i) {
    Group& group = groups_[i];
    // Very many steps are taken in pieces, between which they can be interrupted.
    const std::int64_t values =
        std::ssize(group.members) * sites_in(group.gear.window) * (1 + whole_.deviations());
    const std::int64_t piece =
        std::clamp<std::int64_t>((on_gpu ? 2'000'000'000 : 4'000'000) / values, 64, 20'000);
    std::int64_t left = steps * group.gear.method.substeps;
    for (; check_interruption(), left > piece; left -= piece) group.engine->advance(piece);
    group.engine->launch(left);
    group.ahead = true;
    if (!on_gpu) collect(group);
  });
  // A GPU overlaps the groups only if all are launched before any is waited for.
  if (on_gpu) std::ranges::for_each(groups_, collect);
}

void GroupedEngine::fetch(Group& group) {
  if (!std::exchange(group.ahead, false)) return;
  Ensemble& windows = group.engine->ensemble();
  for (std::int64_t i = 0; i < windows.size(); ++i) {
    const std::int64_t r = group.members[i];
    insert_waves(view_of(windows.state, i), lattice_, view_of(whole_.state, r), gear_of(r).window);
    std::ranges::copy(windows.exponents_of(i), whole_.exponents_of(r).begin());
  }
}

Ensemble& GroupedEngine::ensemble() {
  for (Group& group : groups_) fetch(group);
  return whole_;
}

Measurement GroupedEngine::measure() {
  Measurement all;
  std::vector<Moments> in_order(whole_.size());
  for (const Group& group : groups_) {
    const Measurement own = group.engine->measure();
    append(all, own);
    for (std::size_t i = 0; i < own.moments.size(); ++i) {
      Totals& orbit = (in_order[group.members[i]] = own.moments[i]).orbit;
      if (const double zero = whole_.zero_of(group.members[i]); zero != 0)
        orbit.energy += zero * orbit.norm;
    }
  }
  all.moments = std::move(in_order);
  return all;
}

std::string GroupedEngine::description() const {
  const std::string first = groups_[0].engine->description();
  return groups_.size() == 1 ? first
                             : fmt::format("{}, {} sets of {}", first, groups_.size(),
                                           whole_.zero.empty() ? "shears" : "constants");
}

std::int64_t GroupedEngine::shortest_useful_advance() const {
  std::int64_t shortest = 1;
  for (const Group& group : groups_)
    shortest = std::max(shortest, group.engine->shortest_useful_advance());
  return shortest;
}

}  // namespace ddnls
