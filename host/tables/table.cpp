#include "tables/table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tables/headings.hpp"
#include "text/decode.hpp"

namespace ddnls::tables {
namespace {

/// Leaves one form of the packet, and one index: the last, since pandas puts its own first.
void drop_repeats(std::vector<Role>& roles) {
  const Role form = packet_form(roles);
  bool indexed = false;
  for (auto role = roles.rbegin(); role != roles.rend(); ++role) {
    const bool packet = *role == Role::q || *role == Role::p || is_psi_part(*role);
    if ((packet && is_read(form) && *role != form && *role != entry_of(form).partner) ||
        (*role == Role::site && std::exchange(indexed, true)))
      *role = Role::derived;
  }
}

void name_by_header(Table& table) {
  std::vector<Role>& roles = table.roles = roles_of(table.headings);
  if (table.row_numbers && table.cells[0] != Table::Cells::words) roles[0] = Role::site;
  table.naming = Table::Naming::header;
  // Beside psi_r, the i of psi_i is no subscript.
  if (table.has(Role::re) && !table.has(Role::im) && table.has(Role::psi) &&
      text::lower_case(table.headings[table.column(Role::psi)]).ends_with('i') &&
      !text::lower_case(table.headings[table.column(Role::psi)]).ends_with("psi"))
    roles[table.column(Role::psi)] = Role::im;
  const std::vector<Role> named = roles;
  drop_repeats(roles);
  table.row_numbers = table.row_numbers && roles[0] == Role::site;
  const Role form = packet_form(roles);
  const bool real_psi =
      form == Role::psi && table.cells[table.column(form)] != Table::Cells::complex;
  check_roles(roles, "the header");

  for (std::size_t c = 0; c < roles.size(); ++c) {
    const std::string& heading = table.headings[c];
    const bool unknown = roles[c] == Role::skipped;
    // A column without numbers cannot be a part of the state, whatever its heading.
    const bool words = table.cells[c] == Table::Cells::words;
    if (words && roles[c] != Role::site && is_place(roles[c])) roles[c] = Role::skipped;
    // In a tight-binding model, t is also the hopping.
    if (!words && (unknown || heading == "t"))
      table.warn("column {}, {}, is ignored; name or skip it with --columns", c + 1,
                 text::excerpt(heading));
    if (words || (!unknown && roles[c] != Role::derived) || named[c] == Role::site ||
        heading.empty())
      continue;
    const char* const lack = !is_read(form)                                   ? "packet"
                             : unknown && !table.has(Role::epsilon)           ? "epsilon"
                             : real_psi && (unknown || is_psi_part(named[c])) ? "imaginary part"
                                                                              : nullptr;
    if (lack != nullptr) {
      throw InputError(fmt::format("the column {} would be ignored, and the table has no {}",
                                   text::excerpt(heading), lack));
    }
  }
}

void name_by_position(Table& table) {
  static const std::vector<std::string_view> real_tables{
      "epsilon",           "",
      "epsilon,q,p",       "site,epsilon,q,p",
      "epsilon,q,p,dq,dp", "site,epsilon,q,p,dq,dp"};
  static const std::vector<std::string_view> complex_tables{"psi", "epsilon,psi",
                                                            "site,epsilon,psi"};
  const bool complex = std::ranges::count(table.cells, Table::Cells::complex) > 0;
  const std::size_t index = table.row_numbers ? 1 : 0;
  const auto& usual = complex ? complex_tables : real_tables;
  const std::size_t width = table.cells.size() - index;
  if (width == 0 || width > usual.size() || usual[width - 1].empty() ||
      (complex && table.cells.back() != Table::Cells::complex)) {
    throw InputError(fmt::format(
        "{} columns without names could mean several things; a table has one row a site, and a "
        "header or --columns says what is in it, as in {}; a matrix needs --shape",
        width,
        complex      ? "psi,epsilon"
        : width == 2 ? "re,im or site,epsilon"
                     : "site,epsilon,re,im,-"));
  }
  table.roles = parse_columns(usual[width - 1]);
  table.roles.insert(table.roles.begin(), index,
                     table.has(Role::site) ? Role::skipped : Role::site);
}

}  // namespace

std::size_t Table::column(Role role) const {
  return std::ranges::find(roles, role) - roles.begin();
}

void Table::object(const std::string& message) {
  if (naming != Naming::option && !(has(Role::epsilon) && has(Role::q))) throw InputError(message);
  warnings.push_back(message);
}

void name_columns(Table& table, std::span<const Role> option) {
  const std::size_t width = table.cells.size();
  table.row_numbers = option.empty() && !table.headings.empty() &&
                      (table.headings[0].empty() || table.headings[0] == "Unnamed: 0");
  if (option.empty())
    return table.headings.empty() || are_default_names(table.headings) ? name_by_position(table)
                                                                       : name_by_header(table);
  if (option.size() != width) {
    throw InputError(fmt::format("{} column{}, but --columns names {}: {}; - skips a column", width,
                                 width == 1 ? "" : "s", option.size(), format_columns(option)));
  }
  table.naming = Table::Naming::option;
  table.roles.assign(option.begin(), option.end());
}

std::vector<double> levels_of(Values values) {
  std::vector<double> levels;
  for (const std::complex<double> value : values) {
    if (!std::isnan(value.real())) levels.push_back(value.real());
  }
  std::ranges::sort(levels);
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  return levels;
}

std::size_t find_uneven(std::span<const double> levels, double factor) {
  for (std::size_t l = 2; l < levels.size(); ++l) {
    const double ratio = (levels[l] - levels[l - 1]) / (levels[l - 1] - levels[l - 2]);
    if (ratio > factor || ratio * factor < 1) return l;
  }
  return 0;
}

}  // namespace ddnls::tables
