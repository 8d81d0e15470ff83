#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "tables/doubts.hpp"
#include "text/decode.hpp"

namespace ddnls::tables {
namespace {

/// For how many rows the values hold each level, if they go up or down through all of them as a
/// coordinate does, perhaps many times. Else 0.
std::size_t stride_of(Values values, std::vector<double> levels) {
  if (levels.size() < 2 || values.size() % levels.size() != 0) return 0;
  if (values[0] != levels[0]) std::ranges::reverse(levels);
  const std::size_t stride =
      std::find(values.begin() + 1, values.end(), levels[1]) - values.begin();
  for (std::size_t l = 0; l < values.size(); ++l) {
    if (values[l] != levels[l / stride % levels.size()]) return 0;
  }
  return stride;
}

/// Whether `third` is |psi|^2 or |psi| for the parts before it, or (q^2 + p^2) / 2.
bool is_density(Values first, Values second, Values third) {
  for (int form = 0; form < 3; ++form) {
    double error = 0;
    double total = 0;
    for (std::size_t l = 0; l < third.size(); ++l) {
      const double square = std::norm(first[l]) + std::norm(second[l]);
      error += std::abs(third[l].real() - (form == 0   ? square
                                           : form == 1 ? square / 2
                                                       : std::sqrt(square)));
      total += third[l].real();
    }
    if (error < 1e-3 * total) return true;
  }
  return false;
}

void doubt_positions(Table& table, bool in_box) {
  const std::size_t sites = table.sites();
  for (std::size_t c = 0; c < table.roles.size(); ++c) {
    if (!is_value(table.roles[c])) continue;
    const Values values = Values(table.values[c]).first(sites);
    const std::vector<double> levels = levels_of(values);
    const std::size_t stride = stride_of(values, levels);
    const bool once = stride * levels.size() == sites;
    const bool even = stride == 1 && levels.size() > 3 && find_uneven(levels, 1.02) == 0;
    const bool counts =
        even && (values[0] == 0.0 || values[0] == 1.0) && values[1] == values[0] + 1.0;
    const std::string sign =
        counts                                    ? "counts the rows, so a column may be missing"
        : even && table.roles[c] == Role::epsilon ? "is evenly spaced, like a grid"
        : c >= 2 && sites > 3 && is_density(table.values[c - 2], table.values[c - 1], values)
            ? "follows from the two before it, like a density"
        : (in_box && stride > 0 && levels.size() < sites) || (c == 0 && stride > 2 && once)
            ? fmt::format("{} every {} rows, like a coordinate or a time",
                          values[0] == levels[0] ? "rises" : "falls", stride)
            : "";
    if (sign.empty()) continue;
    const std::string message = fmt::format(
        "column {} {}, but the table is read as {}; name the columns in a header or with --columns",
        c + 1, sign, format_columns(table.roles));
    if (c == 0 && counts && once) throw InputError(table.at(0, "{}", message));
    return table.warnings.push_back(message);
  }
}

/// A column without values of the state may show that the rows lie otherwise than they are taken.
void doubt_layout(Table& table, std::size_t c, const Sides& box) {
  const std::size_t sites = table.sites();
  const Values values = Values(table.values[c]).first(std::min(sites, table.values[c].size()));
  const std::vector<double> levels = levels_of(values);
  const std::size_t stride = stride_of(values, levels);
  if (table.roles[c] == Role::label && levels.size() > 1) {
    const auto change = std::ranges::adjacent_find(values, std::not_equal_to()) + 1;
    const std::string message = table.at(
        change - values.begin(),
        "{} changes to {}, so a second block may begin; {}, or skip this one with --columns",
        text::excerpt(table.headings[c]), change->real(), block_advice);
    if (stride > 1 && table.headings[c] != "t") throw InputError(message);
    return table.object(message);
  }
  if (box.size() < 2 || !table.shape.empty() || stride == 0 || levels.size() == sites) return;
  for (std::size_t step = sites; const std::size_t side : box) {
    if (step /= side; stride == step && levels.size() == side) return;
  }
  throw InputError(fmt::format(
      "column {} runs as a coordinate, but not as one of --shape {}; name the coordinates x, y, z",
      c + 1, fmt::join(box, "x")));
}

/// The first row counts the others, or stands out from them as no site is likely to.
void doubt_first_row(Table& table, const State& state) {
  const std::size_t rest = table.rows() - 1;
  if (rest < 3 || table.has(Role::site) || !table.shape.empty() || table.lines.empty()) return;
  bool counts = false;
  bool outlier = false;
  bool filled = true;
  bool numbers_columns = table.roles.size() > 1;
  std::string row;
  for (std::size_t c = 0; c < table.roles.size(); ++c) {
    if (!is_value(table.roles[c])) continue;
    const double value = table.values[c][0].real();
    double largest = 0;
    for (const auto other : Values(table.values[c]).subspan(1))
      largest = std::max(largest, std::abs(other.real()));
    counts = counts || (value == static_cast<double>(rest) && value > largest + 1);
    outlier = outlier ||
              (value == std::floor(value) && value > 1.5 * largest && largest > 0 && value > 1);
    filled = filled && value != 0;
    numbers_columns = numbers_columns && value == static_cast<double>(c);
    row += fmt::format("{}{}", row.empty() ? "" : " ", value);
  }
  // An excited first site, cut off from a packet further on.
  const auto excited = [&](std::size_t l) { return state.q[l] != 0 || state.p[l] != 0; };
  bool stray = false;
  for (std::size_t l = 2; l < state.q.size() && !excited(1) && !excited(rest); ++l)
    stray = stray || excited(l);
  const std::string message = table.at(
      0, "{} may be sizes, parameters or column numbers, and no site; if so, start the line with #",
      text::excerpt(row));
  if (counts && (rest > 7 || table.naming == Table::Naming::position)) {
    table.object(message);
  } else if (table.naming == Table::Naming::position &&
             ((filled && rest > 7 && (outlier || stray)) ||
              (numbers_columns && table.warnings.empty()))) {
    table.warnings.push_back(message + ", and if not, add a header or --columns");
  }
}

/// Whether the first two columns hold pairs of sites, as in an edge list or a sparse matrix: small
/// whole numbers, with hardly a pair twice and hardly a site left out.
bool lists_bonds(const Table& table) {
  if (table.roles.size() < 3 || table.rows() < 3) return false;
  std::set<std::pair<double, double>> pairs;
  std::set<double> ends[2];
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (const int c : {0, 1}) {
      const std::complex<double> value = table.values[c][row];
      if (value.real() < 0 || value != std::floor(value.real())) return false;
      ends[c].insert(value.real());
    }
    pairs.emplace(table.values[0][row].real(), table.values[1][row].real());
  }
  const bool vary = ends[0].size() > 1 && ends[1].size() > 1;
  ends[0].merge(ends[1]);
  return vary && ends[0].size() > 2 && 10 * pairs.size() >= 9 * table.rows() &&
         *ends[0].rbegin() <= 2 * static_cast<double>(ends[0].size());
}

}  // namespace

void doubt_columns(Table& table, const State& state, const Sides& box) {
  if (table.naming == Table::Naming::position) doubt_positions(table, box.size() > 1);
  if (table.warnings.empty() && table.naming == Table::Naming::position &&
      is_value(table.roles[0]) && lists_bonds(table)) {
    table.warn(
        "its first two columns look like the sites of a matrix or an edge list, but the "
        "table is read as {}, with one row a site; if that is right, name the columns in a "
        "header or with --columns",
        format_columns(table.roles));
  }
  // A box that the rows fill has none to spare.
  if (box.size() < 2) doubt_first_row(table, state);
  for (std::size_t c = 0; c < table.roles.size(); ++c) {
    if (!is_value(table.roles[c])) doubt_layout(table, c, box);
  }
}

}  // namespace ddnls::tables
