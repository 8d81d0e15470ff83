#include "matrices/entries.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ddnls/error.hpp"
#include "model/limits.hpp"

namespace ddnls::matrices {

HoppingMatrix square_matrix(double rows, double columns) {
  if (rows != columns)
    throw InputError(fmt::format("the matrix is {} x {}, which is not square", rows, columns));
  if (!(rows >= 1 && rows <= limits::graph_sites)) {
    throw InputError(
        fmt::format("the matrix has {} sites; it may have 1 to {}", rows, limits::graph_sites));
  }
  return {.sites = static_cast<std::int64_t>(rows), .entries = {}};
}

void check_entry_count(double count) {
  if (count > limits::entries) {
    throw InputError(fmt::format("the matrix has more entries than the limit of {} ({} x {})",
                                 limits::entries, limits::dense_sites, limits::dense_sites));
  }
}

void add_entry(HoppingMatrix& matrix, std::int64_t row, std::int64_t column,
               std::complex<double> value) {
  if (std::min(row, column) < 0 || std::max(row, column) >= matrix.sites) {
    throw InputError(
        fmt::format("the entry [{}, {}] lies outside the {} sites", row, column, matrix.sites));
  }
  if (!std::isfinite(value.real()) || !std::isfinite(value.imag()))
    throw InputError(fmt::format("the entry [{}, {}] is not finite", row, column));
  if (value == 0.0) return;
  check_entry_count(static_cast<double>(matrix.entries.size() + 1));
  matrix.entries.push_back(
      {static_cast<std::int32_t>(row), static_cast<std::int32_t>(column), value});
}

void mirror(HoppingMatrix& matrix, std::complex<double> (*image)(std::complex<double>)) {
  const std::size_t listed = matrix.entries.size();
  const std::size_t all = listed + std::ranges::count_if(matrix.entries, [](const Entry& entry) {
                            return entry.row != entry.column;
                          });
  check_entry_count(static_cast<double>(all));
  matrix.entries.reserve(all);
  for (std::size_t k = 0; k < listed; ++k) {
    const auto [row, column, value] = matrix.entries[k];
    if (row != column) matrix.entries.push_back({column, row, image(value)});
  }
}

Pairing find_pairing(std::span<const Entry> entries) {
  // The last bit of a key is the direction, so the entries of one pair come to lie together.
  std::vector<std::pair<std::uint64_t, std::size_t>> keys;
  keys.reserve(entries.size());
  for (const Entry& entry : entries) {
    const std::uint64_t low = std::min(entry.row, entry.column);
    const std::uint64_t high = std::max(entry.row, entry.column);
    keys.emplace_back(low << 32U | high << 1U | (entry.row > entry.column ? 1U : 0U), keys.size());
  }
  std::sort(keys.begin(), keys.end());

  Pairing pairing;
  for (std::size_t first = 0, end = 0; first < keys.size(); first = end) {
    for (++end; end < keys.size() && keys[end].first / 2 == keys[first].first / 2; ++end) {
      auto& example = keys[end].first == keys[end - 1].first ? pairing.repeated : pairing.both_ways;
      if (!example) example = std::minmax(keys[end - 1].second, keys[end].second);
    }
    const std::size_t index = keys[first].second;
    if (!pairing.one_way && end == first + 1 && entries[index].row != entries[index].column)
      pairing.one_way = index;
  }
  return pairing;
}

}  // namespace ddnls::matrices
