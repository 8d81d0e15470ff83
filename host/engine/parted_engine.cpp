#include "engine/parted_engine.hpp"

#include <algorithm>

namespace ddnls {

void PartedEngine::add_part(std::vector<std::int64_t> members, const Make& make) {
  Ensemble part = blank_like(whole_, std::ssize(members));
  for (std::int64_t i = 0; i < part.size(); ++i) {
    paste(slice(whole_, members[i], 1), i, part);
    if (!whole_.zero.empty()) part.zero.push_back(whole_.zero[members[i]]);
  }
  parts_.push_back({std::move(members), make(std::move(part))});
}

void PartedEngine::advance(std::int64_t steps) {
  whole_.step += steps;
  for (const Part& part : parts_) part.engine->advance(steps);
}

Measurement PartedEngine::measure() {
  Measurement all;
  std::vector<Moments> in_order(whole_.size());
  for (const auto& [members, engine] : parts_) {
    const Measurement own = engine->measure();
    append(all, own);
    for (std::size_t i = 0; i < members.size(); ++i) in_order[members[i]] = own.moments[i];
  }
  all.moments = std::move(in_order);
  return all;
}

Ensemble& PartedEngine::ensemble() {
  for (const auto& [members, engine] : parts_) {
    const Ensemble& part = engine->ensemble();
    for (std::int64_t i = 0; i < part.size(); ++i) paste(slice(part, i, 1), members[i], whole_);
  }
  return whole_;
}

std::string PartedEngine::description() const { return parts_.back().engine->description(); }

std::int64_t PartedEngine::shortest_useful_advance() const {
  std::int64_t shortest = 1;
  for (const Part& part : parts_)
    shortest = std::max(shortest, part.engine->shortest_useful_advance());
  return shortest;
}

Mishap PartedEngine::mishap() const {
  Mishap all;
  for (const Part& part : parts_) {
    const Mishap own = part.engine->mishap();
    all.warnings.insert(all.warnings.end(), own.warnings.begin(), own.warnings.end());
    if (all.failure.empty()) all.failure = own.failure;
  }
  return all;
}

}  // namespace ddnls
