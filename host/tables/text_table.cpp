#include "tables/readers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "tables/complex_cells.hpp"
#include "tables/headings.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {
namespace {

/// In a table that is declared to have one column, a comma between digits is a decimal sign.
void rejoin_decimal_commas(std::vector<Row>& rows, std::span<const Role> option) {
  const auto top = std::ranges::find_if(
      rows, [](const Row& row) { return !row.comment && text::parse_cell(row.cells[0]); });
  const bool headed = top != rows.begin() && top[-1].cells.size() == 1 &&
                      role_of(top[-1].cells[0]) == Role::epsilon;
  if (option.empty() ? !headed : option.size() != 1) return;
  const auto whole = [](const Row& row) {
    return std::string_view(row.cells[0].begin(), row.cells.back().end());
  };
  if (std::all_of(top, rows.end(),
                  [&](const Row& row) { return row.comment || text::parse_cell(whole(row)); })) {
    for (Row& row : std::span(top, rows.end())) {
      if (!row.comment) row.cells = {whole(row)};
    }
  }
}

std::complex<double> value_of(text::CellReader& reader, const Row& row, std::string_view cell) {
  const bool plain = !looks_complex(cell) && cell.find_first_of("*`f\\") == std::string_view::npos;
  const std::optional<CellParts> parts = plain ? std::nullopt : split_number(cell);
  if (!parts) return reader.number(row, cell);
  const auto part = [&](const std::string& text) {
    return text.empty() ? 0 : reader.number(row, text);
  };
  return {part(parts->real), part(parts->imaginary)};
}

std::string_view cell_at(const Row& row, std::size_t column) {
  return column < row.cells.size() ? row.cells[column] : std::string_view();
}

/// What "# t = 0" and "# t=10" share.
std::string_view first_word(const Row& comment) {
  return comment.cells[0].substr(0, comment.cells[0].find_first_of(" =:0123456789"));
}

/// The rows of the sites. It notes the table's gaps and lines.
std::vector<const Row*> find_sites(std::span<const Row> rows, std::size_t first, Table& table) {
  std::set<std::string_view> openings;
  const Row* header = nullptr;
  for (const Row& row : rows.first(first)) {
    if (row.comment) openings.insert(first_word(row));
    if (!row.comment) header = &row;
  }
  std::vector<const Row*> sites;
  std::optional<Gap> gap;
  for (const Row& row : rows.subspan(first)) {
    const bool repeated = header != nullptr && row.cells == header->cells;
    if (repeated && !row.comment && !table.has(Role::realization))
      throw row.error(
          fmt::format("the header comes again, as in a second block; {}", block_advice));
    if (!sites.empty() && (row.comment || repeated || row.blanks_above > 0)) {
      if (!gap) gap = {sites.size(), false};
      gap->marked = gap->marked || repeated || row.blanks_above > 1 ||
                    (row.comment && !split_number(row.cells[0]) &&
                     (openings.contains(first_word(row)) || is_header(row, rows[first]) ||
                      role_of(first_word(row)) == Role::label ||
                      role_of(first_word(row)) == Role::realization));
    }
    if (row.comment || repeated) continue;
    if (gap) table.gaps.push_back(*std::exchange(gap, std::nullopt));
    sites.push_back(&row);
    table.lines.push_back(row.line);
  }
  return sites;
}

/// pandas writes a missing value in a single column as "", which looks like a blank row.
void check_missing_values(std::string_view text, const Table& table) {
  if (table.roles.size() > 1) return;
  const std::vector<std::string_view> lines = text::split_lines(text);
  const auto missing = std::ranges::find(lines, "\"\"");
  if (missing != lines.end())
    throw InputError(fmt::format("line {}: a cell is empty", missing - lines.begin() + 1));
}

/// "1.5 +2i" may be one number or two.
void check_lone_imaginary_parts(std::span<const Row* const> sites, const Table& table) {
  const std::size_t psi = table.column(Role::psi);
  if (table.naming != Table::Naming::position || psi == 0 || psi == table.roles.size()) return;
  if (std::ranges::all_of(sites, [&](const Row* row) {
        const std::optional<CellParts> parts = split_number(row->cells[psi]);
        return parts && parts->real.empty() && parts->imaginary.find_first_of("+-") == 0;
      })) {
    throw sites[0]->error(fmt::format(
        "{} may be psi, or only its imaginary part; write 1+2i without a blank, or give --columns",
        text::excerpt(sites[0]->cells[psi])));
  }
}

/// Writers differ in the banner's case, and in its number of % signs.
void refuse_matrix_market(std::string_view text) {
  const std::string_view start =
      text.substr(std::min(text.find_first_not_of("% \t\n"), text.size()));
  if (text::lower_case(start.substr(0, 12)) == "matrixmarket")
    throw InputError(
        "it is a matrix, in the Matrix Market format, and not a table with one row a site");
}

}  // namespace

Table read_text_table(std::string_view bytes, std::span<const Role> option, const Sides& box) {
  const std::string text = join_complex_cells(text::decode(bytes));
  refuse_matrix_market(text);
  std::vector<Row> rows = split_rows_or_lists(text);
  rejoin_decimal_commas(rows, option);
  Table table;
  const std::size_t first = read_preamble(rows, option, box, table);
  const std::vector<const Row*> sites = find_sites(rows, first, table);

  const std::size_t width = table.roles.size();
  // A single realization may have any name.
  const std::size_t label = table.column(Role::realization);
  const bool single = std::ranges::all_of(
      sites, [&](const Row* row) { return cell_at(*row, label) == cell_at(*sites[0], label); });
  const auto is_needed = [&](std::size_t c) {
    return is_read(table.roles[c]) && !(c == label && single);
  };
  std::size_t needed = width;
  while (!is_needed(needed - 1)) --needed;

  table.values.resize(width);
  text::CellReader reader;
  for (const Row* const row : sites) {
    // Between blanks, a missing cell would shift those after it.
    if (row->cells.size() < (row->delimited ? needed : width) || row->cells.size() > width)
      throw row->error(fmt::format("{} columns, but the table has {}", row->cells.size(), width));
    for (std::size_t c = 0; c < width; ++c) {
      if (is_needed(c)) {
        table.values[c].push_back(value_of(reader, *row, row->cells[c]));
      } else if (c < row->cells.size() || c == 0) {
        table.values[c].emplace_back(text::parse_cell(cell_at(*row, c)).value_or(NAN));
      }
    }
  }
  if (single && label < width) table.values[label].assign(sites.size(), 0);
  check_missing_values(text, table);
  check_lone_imaginary_parts(sites, table);
  return table;
}

}  // namespace ddnls::tables
