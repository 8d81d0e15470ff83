#include <algorithm>
#include <cmath>

#include "tables/doubts.hpp"

namespace ddnls::tables {
namespace {

double norm_between(const State& state, std::size_t begin, std::size_t end) {
  double norm = 0;
  for (std::size_t l = begin; l < std::min(end, state.q.size()); ++l)
    norm += state.q[l] * state.q[l] + state.p[l] * state.p[l];
  return norm;
}

/// Snapshots have the same norm, and realizations mostly do.
bool same_norm(double a, double b) { return std::abs(a - b) < 0.01 * a; }

/// The shortest shift that maps the values onto themselves, from the longest border (Knuth,
/// Morris and Pratt).
std::size_t period_of(std::span<const double> values) {
  std::vector<std::size_t> border(values.size());
  for (std::size_t l = 1, k = 0; l < values.size(); ++l) {
    while (k > 0 && values[l] != values[k]) k = border[k - 1];
    border[l] = k += values[l] == values[k] ? 1 : 0;
  }
  return values.size() - border.back();
}

/// Blank lines also stray into one chain, so the blocks must look like states of their own.
void doubt_gaps(Table& table, const State& state) {
  const std::size_t sites = table.sites();
  std::vector<Gap>& gaps = table.gaps;
  std::erase_if(gaps, [&](const Gap& gap) { return gap.row >= sites; });
  if (gaps.empty() || gaps.size() + 1 == sites) return;
  const std::size_t length = gaps[0].row;
  bool equal = length > 1 && (gaps.size() > 1 || sites == 2 * length);
  for (std::size_t g = 0; g < gaps.size(); ++g) equal = equal && gaps[g].row == (g + 1) * length;

  for (std::size_t g = 0; g < gaps.size(); ++g) {
    const std::size_t row = gaps[g].row;
    const std::size_t begin = g > 0 ? gaps[g - 1].row : 0;
    const std::size_t end = g + 1 < gaps.size() ? gaps[g + 1].row : sites;
    const bool lengthy = row - begin > 1 && end - row > 1;
    const double above = norm_between(state, begin, row);
    const double below = norm_between(state, row, end);
    const bool two_packets =
        lengthy && above > 0 && below > 0 &&
        (same_norm(above, below) || norm_between(state, row - 1, row + 1) == 0);
    const auto& epsilon = state.epsilon;
    const bool restarts = lengthy && !epsilon.empty() && epsilon[0] != epsilon[1] &&
                          epsilon[row] == epsilon[0] && epsilon[row + 1] == epsilon[1];
    if (!equal && !gaps[g].marked && !two_packets && !restarts) continue;
    const std::string message =
        table.at(row,
                 "a second block may begin here, but would go on the same chain; {}; if it is one "
                 "chain, close the gap or add a site column",
                 block_advice);
    if (equal && (gaps[g].marked || restarts)) return table.object(message);
    return table.warnings.push_back(message);
  }
}

/// A superlattice repeats too, but mostly with a short period, and without a packet in each.
void doubt_repeats(Table& table, const State& state) {
  if (state.epsilon.empty()) return;
  const std::size_t sites = table.sites();
  const std::size_t period = period_of(std::span(state.epsilon).first(sites));
  if (period < 3 || 2 * period > sites) return;
  const double norm = norm_between(state, 0, period);
  bool alike = norm > 0;
  bool excited = true;
  for (std::size_t l = 0; l + period <= sites; l += period) {
    const double other = norm_between(state, l, l + period);
    alike = alike && same_norm(norm, other);
    excited = excited && (other > 0 || state.q.empty());
  }
  const bool confirmed = table.naming == Table::Naming::option;
  if (period < 8 ? alike && !confirmed : alike || (excited && !confirmed)) {
    table.warnings.push_back(table.at(
        period, "epsilon repeats from here on; {}; if it is one chain, {}", block_advice,
        period >= 8 && alike ? "add a site column" : "confirm the columns with --columns"));
  }
}

}  // namespace

void doubt_blocks(Table& table, const State& state, const Sides& box) {
  if (!table.shape.empty()) return;
  if (box.size() > 1) {
    const auto gap =
        std::ranges::find_if(table.gaps, [&](Gap g) { return g.row % box.back() > 0; });
    if (gap == table.gaps.end()) return;
    return table.warnings.push_back(
        table.at(gap->row, "a line of the box may begin here, but --shape ends in {}", box.back()));
  }
  if (!table.has(Role::site)) doubt_gaps(table, state);
  // The index of pandas runs on through all blocks.
  if (!table.has(Role::site) || table.row_numbers) doubt_repeats(table, state);
}

}  // namespace ddnls::tables
