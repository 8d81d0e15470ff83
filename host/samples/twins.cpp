#include "samples/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <unordered_map>

namespace ddnls {
namespace {

std::size_t hash_of(const double* values, std::int64_t count) {
  std::size_t hash = 0;
  for (const double value : std::span(values, count))
    hash = 1'000'003 * hash + std::hash<double>{}(value);
  return hash;
}

/// The one excited site of a chain, or -1.
std::int64_t only_site(const ConstStateView& view) {
  std::int64_t found = -1;
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (view.q[l] == 0 && view.p[l] == 0) continue;
    if (found >= 0) return -1;
    found = l;
  }
  return found;
}

/// A single site's phase is that of the whole state, on which no observable depends.
std::size_t orbit_hash(const ConstStateView& view) {
  std::size_t hash = only_site(view) >= 0
                         ? only_site(view)
                         : 3 * hash_of(view.q, view.sites) + hash_of(view.p, view.sites);
  for (int t = 0; t < site_table::count; ++t)
    hash = 5 * hash + hash_of(view.table(t), view.table(t) != nullptr ? view.sites : 0);
  return hash;
}

bool same_orbit(const ConstStateView& a, const ConstStateView& b) {
  const auto same = [&](const double* x, const double* y) { return std::equal(x, x + a.sites, y); };
  for (int t = 0; t < site_table::count; ++t) {
    if (a.table(t) != nullptr && !same(a.table(t), b.table(t))) return false;
  }
  const std::int64_t l = only_site(a);
  if (l < 0 || l != only_site(b)) return same(a.q, b.q) && same(a.p, b.p);
  return std::abs(std::hypot(a.q[l], a.p[l]) / std::hypot(b.q[l], b.p[l]) - 1) < 1e-15;
}

}  // namespace

void warn_of_twins(Record& record, const State& state) {
  // Each has its own noise.
  if (record.realizations() < 2 || model_of(record.parameters).is_noisy()) return;
  std::unordered_map<std::size_t, std::int64_t> first_with_hash;
  std::vector<std::int64_t> repeats;
  std::int64_t original = 0;
  for (std::int64_t r = 0; r < record.realizations(); ++r) {
    const auto [earlier, fresh] = first_with_hash.emplace(orbit_hash(view_of(state, r)), r);
    if (fresh || !same_orbit(view_of(state, earlier->second), view_of(state, r))) continue;
    if (repeats.empty()) original = record.realization[earlier->second];
    repeats.push_back(record.realization[r]);
  }
  if (repeats.empty()) return;
  const bool one = repeats.size() == 1;
  record.warn({Warning::identical,
               fmt::format("{} {} identical to {}{} in disorder and packet, so the standard errors "
                           "over realizations are too small; give each its own state, or use fewer "
                           "--realizations",
                           name_realizations(repeats), one ? "is" : "are",
                           one ? "" : "earlier ones, such as ", name_realizations({original}))});
}

}  // namespace ddnls
