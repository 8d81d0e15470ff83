#include "tables/readers.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "tables/complex_cells.hpp"
#include "tables/doubts.hpp"
#include "tables/headings.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {
namespace {

using Rows = std::span<const Row>;

bool holds_number(std::string_view cell) {
  return text::parse_cell(cell) || (cell != "I" && split_number(cell));
}

std::size_t count_numbers(const Row& row) { return std::ranges::count_if(row.cells, holds_number); }

std::size_t next_row(Rows rows, std::size_t from) {
  while (from < rows.size() && rows[from].comment) ++from;
  return from;
}

std::size_t find_numbers(Rows rows, std::span<const Role> option) {
  std::size_t first = rows.size();
  std::size_t numeric_width = 0;
  for (std::size_t i = next_row(rows, 0); i < rows.size(); i = next_row(rows, i + 1)) {
    const Row& row = rows[i];
    const std::size_t numbers = count_numbers(row);
    bool fits = row.cells.size() == option.size();
    for (std::size_t c = 0; fits && c < option.size(); ++c)
      fits = !is_value(option[c]) || holds_number(row.cells[c]);
    if (fits || 2 * numbers > row.cells.size()) first = std::min(first, i);
    if (numbers == row.cells.size()) {
      if (numbers >= 3) break;
      numeric_width = numbers;
      continue;
    }
    // A title may be mostly numbers, but then the header follows it.
    const std::size_t below = next_row(rows, i + 1);
    if (is_plain_header(row, 0) && row.cells.size() != numeric_width) return below;
    if (below < rows.size() && rows[below].cells.size() != numeric_width &&
        count_numbers(rows[below]) > 0 && numbers == 0 && is_header(row, rows[below]) &&
        !is_plain_header(rows[below], 0))
      return below;
  }
  return first;
}

/// The last one, where a comment yields to a line that is none, and other names to epsilon, q, p.
const Row* find_header(Rows preamble, const Row& data, Table& table) {
  const Row* header = nullptr;
  bool plain = false;
  for (const Row& row : preamble) {
    if (!is_header(row, data)) continue;
    const bool also_plain = is_plain_header(row, data.cells.size());
    if (header != nullptr && row.comment && plain && !also_plain) {
      table.warn(
          "line {}: this names the columns anew, but line {} is taken for the header; remove one, "
          "or give --columns",
          row.line, header->line);
    } else if (header == nullptr || header->comment || !row.comment || (also_plain && !plain)) {
      header = &row;
      plain = also_plain;
    }
  }
  return header;
}

/// Whether the first row is pandas' 0,1,2, and no site. Such a row is otherwise doubted.
bool starts_with_column_numbers(Rows data, bool has_header, bool by_option, Table& table) {
  const Row& first = data[0];
  const std::vector<std::string> names(first.cells.begin(), first.cells.end());
  const std::size_t second = next_row(data, 1);
  if (!are_default_names(names) || second == data.size()) return false;
  if (!holds_number(names[0])) return !data[second].cells[0].empty();
  // pandas writes each value with a point, an exponent or a j.
  const bool apart = std::all_of(data.begin() + 1, data.end(), [](const Row& row) {
    return row.comment || std::ranges::all_of(row.cells, [](std::string_view cell) {
             return cell.find_first_of(".,eEj") != std::string_view::npos;
           });
  });
  const bool complex = looks_complex(data[second].cells.back());
  if (apart && !has_header && names[0] == "0" && names.size() == data[second].cells.size() &&
      (complex || (names.size() > 1 && (first.delimited || data.size() > 3))))
    return true;
  const bool doubtful = names.size() == 1 ? apart && !has_header && names[0] == "0"
                                          : !has_header || (apart && data.size() > 3);
  if (!doubtful) return false;
  const std::string message = fmt::format(
      "line {}: {} is taken for a site, but may number the columns; if so, start the line with #, "
      "and if not, {}",
      first.line, text::excerpt(first.words()),
      has_header || by_option ? "write it with decimal points" : "add a header");
  if (names.size() == 1 && !by_option) throw InputError(message);
  table.warnings.push_back(message);
  return false;
}

/// A skipped line could be a site or an unknown order of columns.
void check_titles(Rows preamble, const Row* header, const Row& data, bool by_option) {
  for (const Row& row : preamble) {
    if (row.comment || (header != nullptr && row.line <= header->line)) continue;
    const std::string_view cell = row.cells[0];
    const bool like_a_number = cell.find_first_of("0123456789+-.*") == 0;
    const bool like_a_site = (like_a_number && cell.find(':') != 1) ||
                             (row.cells.size() == data.cells.size() &&
                              (cell.starts_with('#') || count_numbers(row) > 0));
    if (by_option ? like_a_site
                  : header != nullptr || like_a_number || row.cells.size() == data.cells.size()) {
      throw row.error(fmt::format(
          "{} begins neither a row of numbers nor a header that is understood; {}",
          text::excerpt(cell),
          like_a_site ? "if the line is a title, start it with #"
                      : "name the columns with --columns, as in epsilon,re,im, which skips it"));
    }
  }
}

/// A row of sizes is narrower or wider than the next, or has the header below it.
void check_first_row(Rows data, bool has_header) {
  const std::size_t second = next_row(data, 1);
  if (has_header || second == data.size()) return;
  const std::size_t third = next_row(data, second + 1);
  const Row& below = data[second];
  const bool odd = below.cells.size() != data[0].cells.size() &&
                   count_numbers(below) == below.cells.size() && third < data.size() &&
                   data[third].cells.size() == below.cells.size() &&
                   !(below.delimited && data[0].delimited && data[0].cells.size() > 2);
  if (odd || std::any_of(data.begin() + 1, data.begin() + second + 1,
                         [&](const Row& row) { return is_header(row, below); })) {
    throw data[0].error(fmt::format(
        "{} does not fit the lines below it; if it gives sizes or parameters, start it with #",
        text::excerpt(data[0].words())));
  }
}

/// Gives each cell of a matrix in the box's shape a row of its own, after `index` row numbers. A
/// cube's planes lie one below another.
bool unfold_matrix(std::vector<Row>& rows, std::size_t first, std::size_t index, const Sides& box) {
  const std::size_t width = rows[first].cells.size() - index;
  const std::size_t height =
      std::count_if(rows.begin() + first, rows.end(), [](const Row& row) { return !row.comment; });
  if (box.size() < 2 || width < 2 || height % sites_in(box) == 0) return false;
  if (std::cmp_not_equal(width, box.back()) || height * width != sites_in(box)) {
    throw rows[first].error(fmt::format(
        "the numbers make a matrix of {}x{}, but --shape is {}, which needs that matrix or {} rows",
        height, width, fmt::join(box, "x"), sites_in(box)));
  }
  std::vector<Row> column(rows.begin(), rows.begin() + first);
  for (const Row& row : Rows(rows).subspan(first)) {
    if (row.comment) continue;
    if (row.cells.size() != index + width)
      throw row.error(
          fmt::format("{} columns, but the matrix has {}", row.cells.size(), index + width));
    for (const auto cell : std::span(row.cells).subspan(index))
      column.push_back({row.line, false, {cell}});
  }
  rows = std::move(column);
  return true;
}

void classify_cells(Rows data, Table& table) {
  for (const Row& row : data) {
    for (std::size_t c = 0; !row.comment && c < std::min(row.cells.size(), table.cells.size());
         ++c) {
      const std::string_view cell = row.cells[c];
      if (looks_complex(cell) && holds_number(cell)) table.cells[c] = Table::Cells::complex;
      if (cell.find_first_of("0123456789+-.([{") == 0)
        table.cells[c] = std::max(table.cells[c], Table::Cells::real);
    }
  }
}

void check_radians(Rows preamble, Table& table) {
  for (const Row& row : preamble) {
    const std::string line = text::lower_case(row.words());
    const std::vector<std::string_view> words = text::split_words(line, " _-./,;:()[]");
    const bool degrees = std::ranges::any_of(words, [](std::string_view word) {
      return word.ends_with("deg") || word.ends_with("degrees") || word.ends_with("°") ||
             word == "\xB0" || word == "degree";
    });
    if (degrees && line.find("freedom") == std::string::npos) {
      table.object(fmt::format(
          "line {}: this speaks of degrees, but a phase is read in radians; convert it", row.line));
    }
  }
}

}  // namespace

std::size_t read_preamble(std::vector<Row>& rows, std::span<const Role> option, const Sides& box,
                          Table& table) {
  std::size_t first = find_numbers(rows, option);
  if (first == rows.size()) throw InputError("it has no rows of numbers");
  Rows preamble = Rows(rows).first(first);
  const Row* header = find_header(preamble, rows[first], table);
  if (!option.empty()) table.warnings.clear();

  const Row* names = header;
  if (starts_with_column_numbers(Rows(rows).subspan(first), header != nullptr, !option.empty(),
                                 table)) {
    if (header == nullptr) names = &rows[first];
    first = next_row(rows, first + 1);
  } else if (header == nullptr && first > 0 && !preamble.back().comment &&
             preamble.back().cells.size() + 1 >= rows[first].cells.size() &&
             are_default_names(headings_of(preamble.back(), 0))) {
    names = &preamble.back();
    preamble = preamble.first(first - 1);
  }
  check_first_row(Rows(rows).subspan(first), header != nullptr);
  if (names != nullptr) table.headings = headings_of(*names, rows[first].cells.size());
  // R, and pandas between blanks, leave the index column without a heading.
  if (names != nullptr && rows[first].cells.size() == table.headings.size() + 1 &&
      !table.headings[0].empty() && role_of(table.headings[0]) != Role::site)
    table.headings.emplace(table.headings.begin());
  const std::size_t index = names != header && table.headings[0].empty() ? 1 : 0;
  const bool one_name = option.size() < 2 && (header == nullptr || header->cells.size() == 1);
  if (one_name && unfold_matrix(rows, first, index, box)) {
    preamble = Rows(rows).first(preamble.size());
    header = find_header(preamble, rows[first], table);
    table.headings = header != nullptr ? headings_of(*header, 1) : std::vector<std::string>();
  }
  const Row& data = rows[first];
  check_titles(preamble, header, data, !option.empty());

  const bool by_header = header != nullptr && option.empty();
  const bool headed = by_header || (header != nullptr && option.size() == table.headings.size());
  table.cells.resize(headed ? table.headings.size() : data.cells.size());
  classify_cells(Rows(rows).subspan(first), table);
  try {
    name_columns(table, option);
  } catch (const InputError& error) {
    if (!by_header) throw data.error(error.what());
    check_radians({header, 1}, table);
    throw header->error(fmt::format("{}; rename the columns, or give --columns", error.what()));
  }
  if (table.has(Role::phase)) check_radians(preamble, table);
  if (table.naming == Table::Naming::position) doubt_comments(table, preamble);
  return first;
}

}  // namespace ddnls::tables
