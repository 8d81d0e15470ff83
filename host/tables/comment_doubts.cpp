#include <fmt/format.h>

#include <algorithm>

#include "tables/doubts.hpp"
#include "tables/headings.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {
namespace {

/// Whether the line has epsilon, q, p, dq and dp in another order or place than the table.
bool contradicts(std::span<const Role> roles, const Table& table) {
  Role latest = Role::epsilon;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (roles[i] > Role::dp) continue;
    if (roles[i] < latest || (roles.size() == table.roles.size() && table.roles[i] != roles[i]))
      return true;
    latest = roles[i];
  }
  return false;
}

/// Whether the words speak of a form of the packet that the table is not taken to have.
bool mentions_other_packet(std::span<const std::string> headings, const Table& table) {
  std::vector<Role> roles;
  for (const std::string& heading : headings) {
    for (const std::string_view word : text::split_words(heading, " \t,;:=&"))
      roles.push_back(role_of(word));
  }
  const Role form = packet_form(roles);
  if (!is_read(form) || table.has(form) || (form == Role::re && table.has(Role::psi))) return false;
  if (form == Role::psi && !is_prose(headings)) return true;
  // "amplitude 1, random phase" describes a packet, and no columns.
  const bool valued = std::ranges::any_of(headings, [](const std::string& heading) {
    const std::string lower = text::lower_case(heading);
    return lower.find('=') != std::string::npos || text::parse_cell(lower) ||
           lower.find("random") != std::string::npos;
  });
  std::erase(roles, Role::psi);
  return form != Role::q && is_read(packet_form(roles)) && !(valued && form == Role::amplitude);
}

bool is_terse(std::span<const std::string> words) {
  return std::ranges::all_of(words, [](const std::string& word) { return word.size() <= 3; });
}

/// Whether the words are no prose, and either fit the table's width or look like symbols.
bool may_be_names(std::span<const std::string> words, bool fits, std::size_t width) {
  if (width > 2 && words.size() > width && is_terse(words.first(width))) words = words.first(width);
  const std::vector<Role> roles = roles_of(words);
  const auto known = std::ranges::count_if(
      roles, [](Role role) { return is_value(role) || is_place(role) || role == Role::derived; });
  const bool rule = std::ranges::all_of(words, [](const std::string& word) {
    return word.find_first_not_of("-_*~+# ") == std::string::npos;
  });
  return !rule && !is_prose(words) && !are_default_names(words) &&
         (fits || (words.size() > 1 && (is_terse(words) || known >= 2)));
}

std::string not_understood(const Row& row, const Table& table) {
  return fmt::format(
      "line {}: {} may name the columns, but is not understood, so they would be taken as {}; say "
      "what they are in a header or with --columns",
      row.line, text::excerpt(row.words()), format_columns(table.roles));
}

/// Whether the line begins "eps re im" or "eps amplitude phase", whatever follows.
bool opens_with_psi(const Row& row) {
  const std::string line = row.words();
  const std::vector<std::string_view> words = text::split_words(line, " \t");
  return words.size() >= 3 && role_of(words[0]) == Role::epsilon &&
         is_psi_part(role_of(words[2])) &&
         entry_of(role_of(words[2])).partner == role_of(words[1]) && is_read(role_of(words[1]));
}

void doubt_line(const Row& row, Table& table) {
  const std::size_t width = table.roles.size();
  const std::vector<std::string> headings = headings_of(row, width);
  const std::vector<Role> roles = roles_of(headings);
  const bool prose = is_prose(headings);
  if (contradicts(roles, table) && (table.has(Role::q) || !prose)) {
    throw row.error(fmt::format(
        "this may give the columns another order than {}; name them in a header or with --columns",
        format_columns(table.roles)));
  }
  const bool fits =
      headings.size() == width || (headings.size() + 1 == width && table.has(Role::site));
  const bool agrees = std::ranges::all_of(roles, [&](Role role) { return table.has(role); });
  if ((agrees || !may_be_names(headings, fits, width)) && !opens_with_psi(row) &&
      !mentions_other_packet(headings, table))
    return;
  // Names such as "eps re im" beside other words can hardly mean epsilon, q and p.
  if (opens_with_psi(row) ||
      (!prose && has_role(roles, Role::epsilon) && packet_form(roles) == Role::re))
    throw InputError(not_understood(row, table));
  if (fits && !prose) return table.object(not_understood(row, table));
  table.warnings.push_back(not_understood(row, table));
}

}  // namespace

void doubt_comments(Table& table, std::span<const Row> preamble) {
  // A long preamble would bury the first warning under its like.
  constexpr std::size_t most_warnings = 3;
  std::vector<std::string> words;
  const Row* naming = nullptr;
  for (const Row& row : preamble) {
    doubt_line(row, table);
    table.warnings.resize(std::min(table.warnings.size(), most_warnings));
    words.insert(words.end(), row.cells.begin(), row.cells.end());
    if (std::ranges::any_of(row.cells,
                            [](std::string_view cell) { return is_psi_part(role_of(cell)); }))
      naming = &row;
  }
  // Each column may be described on a line of its own.
  if (naming != nullptr && table.warnings.empty() && mentions_other_packet(words, table))
    table.warnings.push_back(not_understood(*naming, table));
}

}  // namespace ddnls::tables
