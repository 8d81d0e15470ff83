// From the lines of an edge list to the one matrix that they can mean.

#include <fmt/format.h>

#include <algorithm>

#include "ddnls/error.hpp"
#include "matrices/edges.hpp"
#include "matrices/readers.hpp"

namespace ddnls::matrices {
namespace {

struct LabelRange {
  std::int64_t lowest = INT32_MAX;
  std::int64_t highest = 0;
};

LabelRange range_of(std::span<const Entry> entries) {
  LabelRange range;
  for (const Entry& entry : entries) {
    range.lowest = std::min<std::int64_t>({range.lowest, entry.row, entry.column});
    range.highest = std::max<std::int64_t>({range.highest, entry.row, entry.column});
  }
  return range;
}

/// Whether the lines make a square that looks like an H: symmetric, or with a constant diagonal.
bool looks_like_full_matrix(const Edges& edges) {
  const std::size_t side = edges.columns;
  if (edges.entries.size() != side) return false;
  const auto at = [&](std::size_t row, std::size_t column) {
    const Entry& entry = edges.entries[row];
    const double cells[] = {1.0 * entry.row, 1.0 * entry.column, entry.value.real(),
                            entry.value.imag()};
    return cells[column];
  };
  bool symmetric = true;
  bool uniform = true;
  for (std::size_t row = 0; row < side; ++row) {
    uniform &= at(row, row) == at(0, 0);
    for (std::size_t column = 0; column < row; ++column)
      symmetric &= at(row, column) == at(column, row);
  }
  return symmetric || uniform;
}

/// Whether the first line could be "N N entries" or "N entries".
bool begins_with_sizes(const Edges& edges) {
  const Entry& first = edges.entries[0];
  const std::span rest = std::span(edges.entries).subspan(1);
  if (rest.size() < 2 || first.row < range_of(rest).highest) return false;
  return edges.columns == 2
             ? first.column == std::ssize(rest)
             : first.row == first.column && first.value == static_cast<double>(rest.size());
}

void refuse_other_tables(const Edges& edges, std::int64_t placed) {
  constexpr const char* advice = "If it is an edge list, put a header such as 'l m re' above it";
  if (looks_like_full_matrix(edges) && (placed == 0 || placed == std::ssize(edges.entries))) {
    throw InputError(
        fmt::format("it is ambiguous: {0} edges, or a full matrix of {0} x {0}. {1}; save a full "
                    "matrix as .npy "
                    "or Matrix Market",
                    edges.columns, advice));
  }
  if (begins_with_sizes(edges)) {
    throw InputError(fmt::format(
        "line {}: it is ambiguous: an edge, or the numbers of sites and entries. {}; else remove "
        "the line, or add Matrix Market's banner",
        edges.lines[0], advice));
  }
}

std::int64_t first_label(LabelRange labels, std::int64_t placed) {
  if (labels.lowest == 0) return 0;
  if (placed == 0 ? labels.lowest == 1 : placed <= labels.highest) return 1;
  throw InputError(fmt::format(
      "it is ambiguous whether the labels count from 0 or from 1, since they run from {} to {}{}. "
      "Name the site without bonds in a line '0 0 0', or '{} {} 0'",
      labels.lowest, labels.highest,
      placed > 0 ? fmt::format(" and there are {} positions", placed) : "",
      std::max<std::int64_t>(placed, 1), std::max<std::int64_t>(placed, 1)));
}

/// A zero on the diagonal only names a site, as for MATLAB's spconvert, and so repeats nothing.
void drop_empty_sites(Edges& edges) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < edges.entries.size(); ++k) {
    if (edges.entries[k].row == edges.entries[k].column && edges.entries[k].value == 0.0) continue;
    edges.entries[kept] = edges.entries[k];
    edges.lines[kept++] = edges.lines[k];
  }
  edges.entries.resize(kept);
}

bool lists_both_ways(const Edges& edges) {
  const auto [one_way, both_ways, repeated] = find_pairing(edges.entries);
  if (repeated) {
    throw InputError(fmt::format(
        "it is ambiguous: lines {} and {} name the same entry, which may count once or add up. "
        "List it once",
        edges.lines[repeated->first], edges.lines[repeated->second]));
  }
  if (one_way && both_ways) {
    throw InputError(fmt::format(
        "it is ambiguous: lines {} and {} give a bond in both directions, but line {} in only one. "
        "List every bond once, or every bond both ways, with 0 for a direction that is absent",
        edges.lines[both_ways->first], edges.lines[both_ways->second], edges.lines[*one_way]));
  }
  return both_ways.has_value();
}

std::int64_t count_unbonded(const HoppingMatrix& matrix) {
  std::vector<bool> bonded(matrix.sites);
  std::int64_t count = matrix.sites;
  for (const Entry& entry : matrix.entries) {
    for (const std::int32_t site : {entry.row, entry.column}) {
      if (entry.row == entry.column || bonded[site]) continue;
      bonded[site] = true;
      --count;
    }
  }
  return count;
}

}  // namespace

HoppingMatrix parse_edge_list(std::string_view text, std::int64_t placed) {
  Edges edges = parse_edges(text);
  if (!edges.certain) refuse_other_tables(edges, placed);
  const LabelRange labels = range_of(edges.entries);
  const std::int64_t first = first_label(labels, placed);
  // Positions may add sites after the last label. Among tuples their places would be unknown.
  const auto sites =
      static_cast<double>(std::max(labels.highest + 1 - first, edges.tuples ? 0 : placed));
  HoppingMatrix matrix = square_matrix(sites, sites);
  drop_empty_sites(edges);
  const bool both_ways = lists_both_ways(edges);

  for (const auto& [row, column, value] : edges.entries)
    add_entry(matrix, row - first, column - first, value);
  if (!both_ways) mirror(matrix, [](std::complex<double> z) { return conj(z); });
  matrix.reading =
      fmt::format("an edge list {}, {}",
                  edges.tuples ? "with its labels sorted" : fmt::format("counted from {}", first),
                  both_ways ? "with both directions as listed" : "with the conjugates added");
  if (const std::int64_t unbonded = count_unbonded(matrix))
    matrix.reading +=
        fmt::format("; {} site{} no bond", unbonded, unbonded > 1 ? "s have" : " has");
  return matrix;
}

}  // namespace ddnls::matrices
