#include "tables/headings.hpp"

#include <algorithm>

#include "tables/complex_cells.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {

bool is_prose(std::span<const std::string> words) {
  return std::ranges::any_of(words, [](const std::string& word) {
    const std::string lower = text::lower_case(word);
    return text::parse_cell(word) || word.find('=') != std::string::npos ||
           text::is_among(
               lower.substr(0, lower.find_first_of(" .,:")),
               "the an my our this and of for from with by to in on at is are was no not "
               "initial final state states lattice chain ring packet wavepacket random data "
               "table file test example generated created written saved exported made "
               "condition conditions model profile disordered gaussian anderson dnls ddnls "
               "simulation input output results study single excitation chaos case breather "
               "soliton uniform") ||
           std::ranges::count(word, ' ') > 2;
  });
}

std::vector<std::string> headings_of(const Row& row, std::size_t width) {
  std::vector<std::string> headings;
  const bool crowded = !row.delimited && row.cells.size() > width;
  for (const std::string_view cell :
       std::span(row.cells).subspan(row.cells[0].ends_with(':') ? 1 : 0)) {
    const bool unit = cell.find_first_of("([") == 0;
    // As in "Re psi", where blanks also part the columns.
    const bool argument = crowded && !headings.empty() && role_of(cell) == Role::psi &&
                          headings.back().find(' ') == std::string::npos &&
                          is_psi_part(role_of(headings.back()));
    if (!unit && !argument) {
      headings.emplace_back(cell);
    } else if (!headings.empty()) {
      (headings.back() += ' ') += cell;
    }
  }
  // A remark may follow the names, as in "# eps re im at t = 0".
  if (row.comment && width > 1 && headings.size() > width) {
    const std::vector<Role> roles = roles_of(headings);
    const auto [names, remark] =
        std::pair(std::span(roles).first(width), std::span(roles).subspan(width));
    if (!has_role(names, Role::skipped) && is_psi_part(packet_form(names)) &&
        std::ranges::none_of(remark, is_value) && remark[0] == Role::skipped && remark.size() > 1)
      headings.resize(width);
  }
  return headings;
}

bool is_plain_header(const Row& row, std::size_t width) {
  const std::vector<Role> roles = roles_of(headings_of(row, row.cells.size()));
  const std::size_t arrays = std::ranges::count_if(roles, [](Role role) { return role < Role::J; });
  if (!row.comment) return arrays >= 2;
  const std::size_t known = std::ranges::count_if(roles, [](Role role) { return role <= Role::z; });
  return (arrays >= 2 && known + 1 >= roles.size()) || (arrays >= 3 && roles.size() == width);
}

bool is_header(const Row& row, const Row& data) {
  const std::size_t width = data.cells.size();
  if (is_plain_header(row, width)) return true;
  std::vector<std::string> headings = headings_of(row, width);
  const std::vector<Role> roles = roles_of(headings);
  const auto values = std::ranges::count_if(roles, is_value);
  const bool all_known = !has_role(roles, Role::skipped);
  if (values == 0) return false;
  // R leaves its index without a heading, and a row may end in empty cells.
  if (roles.size() + 1 == width)
    return all_known && text::parse_count(data.cells[0]) &&
           (width == 2 || has_role(roles, Role::y) || (values >= 2 && is_read(packet_form(roles))));
  if (roles.size() != width)
    return roles.size() > width && !row.comment && row.delimited && data.delimited && values >= 2;
  if (!row.comment || all_known) return true;
  // "phase/pi" is not understood, but surely heads a column.
  std::vector<Role> stems;
  stems.reserve(headings.size());
  for (const std::string_view name : headings) {
    const Role role = role_of(name);
    stems.push_back(role == Role::skipped ? role_of(name.substr(0, name.find_first_of(" _/([")))
                                          : role);
  }
  std::erase_if(headings, [](const std::string& name) { return role_of(name) != Role::skipped; });
  const Role form = packet_form(stems);
  return !is_prose(headings) &&
         (form == Role::psi ? std::ranges::any_of(data.cells, looks_complex) : is_read(form));
}

bool are_default_names(std::span<const std::string> names) {
  if (!names.empty() && (names[0].empty() || names[0] == "Unnamed: 0")) names = names.subspan(1);
  if (names.empty() || names[0].empty()) return false;
  const std::string stem = names[0].substr(0, names[0].size() - 1);
  const std::size_t first = names[0].back() == '0' ? 0 : 1;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != stem + std::to_string(first + i)) return false;
  }
  return stem.empty() ||
         text::is_among(text::lower_case(text::trim(stem)), "v var x f col column col_ column_");
}

}  // namespace ddnls::tables
