#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "tables/table.hpp"

namespace ddnls::tables {
namespace {

/// Sorts each stretch of `length` rows by the keys, and returns whether any row has moved.
bool sort_rows(Table& table, const std::vector<Role>& keys, std::size_t length) {
  std::vector<std::size_t> order(table.rows());
  std::iota(order.begin(), order.end(), 0);
  const auto precedes = [&](std::size_t a, std::size_t b) {
    if (a / length != b / length) return a < b;
    const auto key = std::ranges::find_if(keys, [&](Role k) { return table[k][a] != table[k][b]; });
    return key != keys.end() && table[*key][a].real() < table[*key][b].real();
  };
  if (std::ranges::is_sorted(order, precedes)) return false;
  std::ranges::stable_sort(order, precedes);
  const auto permute = [&](auto& values) {
    if (values.size() != order.size()) return;
    const auto old = values;
    for (std::size_t row = 0; row < order.size(); ++row) values[row] = old[order[row]];
  };
  for (auto& column : table.values) permute(column);
  permute(table.lines);
  table.gaps.clear();
  return true;
}

void group_realizations(Table& table, bool indexed) {
  const Values labels = table[Role::realization];
  if (table.numbers.size() == 1 && levels_of(labels).size() == 1) return;
  const bool interleaved = std::ranges::adjacent_find(labels) == labels.end();
  std::map<std::int64_t, std::vector<std::size_t>> rows_of;
  for (std::size_t row = 0; row < labels.size(); ++row) {
    const double label = labels[row].real();
    if (label < 0 || label > 0x1p53 || label != std::floor(label))
      throw InputError(table.at(row, "the realization {} is not a whole number from 0 up", label));
    std::vector<std::size_t>& rows = rows_of[static_cast<std::int64_t>(label)];
    if (!indexed && !interleaved && !rows.empty() && rows.back() + 1 != row)
      throw InputError(table.at(row, "realization {} comes again; add a site column", label));
    rows.push_back(row);
  }
  if (table.numbers.size() > 1 && table.numbers.size() != rows_of.size())
    throw InputError("the realization column does not match the array's first axis");
  table.numbers.clear();
  const auto& [lowest, model] = *rows_of.begin();
  for (const auto& [number, rows] : rows_of) {
    table.numbers.push_back(number);
    if (rows.size() == model.size()) continue;
    throw InputError(table.at(rows.back(), "realization {} has {} sites, but realization {} has {}",
                              number, rows.size(), lowest, model.size()));
  }
  sort_rows(table, {Role::realization}, table.rows());
}

/// Whether the values are whole, and go up by 1 within each stretch of `length`.
bool counts_up(Values values, std::size_t length) {
  for (std::size_t l = 0; l < values.size(); ++l) {
    if (values[l] != std::floor(values[l - l % length].real()) + static_cast<double>(l % length))
      return false;
  }
  return true;
}

/// The sides of the grid that the rows of one realization must run through, from row `first` on.
Sides check_grid(Table& table, const std::vector<Role>& axes, std::size_t first) {
  Sides sides;
  std::vector<std::vector<double>> levels;
  for (const Role axis : axes) {
    auto& at = levels.emplace_back(levels_of(table[axis].subspan(first, table.sites())));
    if (axis == Role::site) std::iota(at.begin(), at.end(), std::floor(at[0]));
    sides.push_back(std::ssize(at));
    // Rounded digits change a step a little, and a missing site doubles it.
    if (const std::size_t l = find_uneven(at, 1.6); l > 0 && first == 0)
      table.warn("{} goes {}, {}, {}, so sites may be missing", entry_of(axis).name, at[l - 2],
                 at[l - 1], at[l]);
  }
  std::vector<double> due(axes.size());
  std::vector<double> found(axes.size());
  for (std::size_t l = 0; l <= table.sites(); ++l) {
    const std::size_t row = first + std::min(l, table.sites() - 1);
    const std::vector<double> above = found;
    std::size_t laps = l;
    for (std::size_t a = axes.size(); a-- > 0; laps /= sides[a]) {
      due[a] = levels[a][laps % sides[a]];
      found[a] = table[axes[a]][row].real();
    }
    if (l == table.sites() ? laps > 0 : found == due && laps == 0) continue;
    const std::string name = axes[0] == Role::site ? "index" : format_columns(axes);
    if (l > 0 && l < table.sites() && found <= above) {
      throw InputError(table.at(row, "{} = {} comes again, as in a second block; {}", name,
                                fmt::join(found, ","), block_advice));
    }
    throw InputError(table.at(row,
                              "{} = {} is missing, and this row has {}; add it, or give --columns",
                              name, fmt::join(due, ","), fmt::join(found, ",")));
  }
  return sides;
}

void place_by_coordinates(Table& table, const std::vector<Role>& axes, const GivenShape& shape) {
  const std::vector<Role> turned(axes.rbegin(), axes.rend());
  const bool x_fastest = !sort_rows(table, turned, table.sites());
  sort_rows(table, axes, table.sites());
  Sides& sides = table.shape = check_grid(table, axes, 0);
  for (std::size_t first = table.sites(); first < table.rows(); first += table.sites()) {
    if (check_grid(table, axes, first) != sides)
      throw InputError(table.at(first, "this realization has another shape than the first"));
  }
  // A side of 1 is no axis, unless bonds are numbered by it.
  const bool bonds = table.has(Role::hopping_2);
  Sides given = shape.value_or(Sides());
  for (Sides* const box : {&sides, &given}) {
    if (!bonds && table.sites() > 1) std::erase(*box, 1);
    while (box->size() > 1 && box->back() == 1) box->pop_back();
  }
  // Commands and programs for release 1.1 give the sides in reverse where x runs fastest.
  const Sides reversed(sides.rbegin(), sides.rend());
  if (x_fastest && !bonds && sides != reversed && (!shape || given == reversed)) {
    sort_rows(table, turned, table.sites());
    table.warn("x runs fastest, so it is the last axis of the shape {}", fmt::join(reversed, "x"));
  } else if (shape && !shape->empty() && given != sides) {
    throw InputError(fmt::format("the coordinates make the shape {}, but --shape is {}",
                                 fmt::join(sides, "x"), fmt::join(*shape, "x")));
  }
}

/// J is the bond, but also the index j in capitals, whose values are whole and all different.
bool take_j_for_index(Table& table) {
  if (!table.has(Role::J) || table.sites() == 1) return false;
  const Values values = table[Role::J].first(table.sites());
  if (!counts_up(values, 1) || levels_of(values).size() < values.size()) return false;
  std::ranges::replace(table.roles, Role::site, Role::derived);
  table.roles[table.column(Role::J)] = Role::site;
  check_roles(table.roles, "with J as its index, the table");
  table.warn("J is taken for the site's index; if it is the bonds, call it hopping");
  return true;
}

}  // namespace

void place_rows(Table& table, const GivenShape& shape) {
  std::vector<Role> axes{Role::x, Role::y, Role::z};
  std::erase_if(axes, [&](Role axis) { return !table.has(axis); });
  // The index of pandas counts the rows of all realizations.
  const bool indexed = table.has(Role::site) && !counts_up(table[Role::site], table.rows());
  if (table.has(Role::realization)) group_realizations(table, indexed || !axes.empty());
  const bool by_j = take_j_for_index(table);
  const bool named = !by_j && table.has(Role::site) && table.naming != Table::Naming::position &&
                     !table.row_numbers;
  // One coordinate yields to a named index. It places nothing if it is constant, or part of a box.
  const std::size_t levels = axes.size() == 1 ? levels_of(table[axes[0]]).size() : table.rows();
  const bool few = levels < table.sites() && (levels == 1 || (shape && shape->size() > 1));
  if (axes.size() > (named || few ? 1 : 0) && (!indexed || counts_up(table[Role::site], 1)))
    return place_by_coordinates(table, axes, shape);
  if (named) sort_rows(table, {Role::site}, table.sites());
  for (std::size_t first = 0; (indexed || by_j) && first < table.rows(); first += table.sites())
    check_grid(table, {Role::site}, first);
  if (Table copy; !axes.empty() && sort_rows(copy = table, axes, table.sites()))
    table.warn("the rows are not in the order of their coordinate, which is ignored");
}

}  // namespace ddnls::tables
