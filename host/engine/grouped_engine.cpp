#include "engine/grouped_engine.hpp"

#include <fmt/format.h>

#include <utility>

namespace ddnls {

void GroupedEngine::form_group(std::vector<std::int64_t> members, const Make& make) {
  std::unique_ptr<ProgramEngine> engine = make(windows_of(lattice_, whole_, members));
  groups_.push_back({gear_of(lattice_, whole_, members[0]), std::move(members), std::move(engine)});
}

void GroupedEngine::advance(std::int64_t steps) {
  whole_.step += steps;
  take_steps(groups_, steps, whole_.deviations(), true);
}

Ensemble& GroupedEngine::ensemble() {
  for (Group& group : groups_) group.fetch(lattice_, whole_);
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
