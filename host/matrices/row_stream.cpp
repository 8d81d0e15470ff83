#include "matrices/row_stream.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tables/complex_cells.hpp"
#include "text/numbers.hpp"

namespace ddnls::matrices {
namespace {

/// A quick way for most lines: real numbers, with only blanks or only single commas between them.
bool split_plain(std::string_view line, std::vector<std::string_view>& cells) {
  const bool commas = line.find(',') != std::string_view::npos;
  for (std::size_t start = 0, i = 0; i <= line.size(); ++i) {
    const char c = i < line.size() ? line[i] : commas ? ',' : ' ';
    if ((c >= '-' && c <= '9' && c != '/') || c == '+' || c == 'e' || c == 'E' || c == 'D')
      continue;
    if (commas ? c != ',' || i == start : c != ' ' && c != '\t') return false;
    if (i > start) cells.push_back(line.substr(start, i - start));
    start = i + 1;
  }
  return true;
}

/// As opposed to a title or a header. "a b 0.5" is data with bad labels.
bool is_data_row(const text::Row& row, const text::Row& below) {
  const auto is_data = [](std::string_view cell) {
    return cell.starts_with('(') || text::parse_cell(cell.substr(0, cell.find(' ')));
  };
  const std::vector<std::string_view>& cells = row.cells;
  if (text::is_among(text::replaced(row.words(), " ", ","), "0,1 0,1,2 0,1,2,3") && row.delimited &&
      below.cells[0].find('.') != std::string_view::npos) {
    throw row.error("it is ambiguous: data, or pandas' numbers of the columns. Name the columns");
  }
  return is_data(cells[0]) ||
         (!cells[0].empty() && is_data(cells.back()) && cells.size() == below.cells.size());
}

/// Whether the words are surely no title.
bool is_header(const std::vector<std::string>& words) {
  return words.size() > 1 &&
         (words[0].empty() || text::is_among(words[1], "target to col column j m x y"));
}

}  // namespace

void RowStream::split(std::string_view line) {
  row_.cells.clear();
  row_.delimited = line.find(',') != std::string_view::npos;
  if (split_plain(line, row_.cells)) return;
  row_.cells.clear();
  indented_ = line.starts_with('\t');
  line = text::trim(line);
  while (line.starts_with('(') && row_.cells.size() < 2 && line.find(')') < line.size()) {
    row_.cells.push_back(line.substr(0, line.find(')') + 1));
    line.remove_prefix(
        std::min(line.find_first_not_of(" \t,;", row_.cells.back().size()), line.size()));
  }
  const std::size_t brace = std::min(line.find('{'), line.size());
  const std::size_t labels = row_.cells.size();
  if (!split_plain(line.substr(0, brace), row_.cells)) {
    row_.cells.resize(labels);
    const std::size_t remark = line.find_first_of("#%!");
    // A spreadsheet's #N/A must not pass for a remark.
    if (remark > 0 && remark < brace && line[remark] == '#' &&
        (line[remark - 1] == ',' || line[remark - 1] == ';'))
      throw row_.error(fmt::format("{} is not a number", text::excerpt(line.substr(remark))));
    joined_ = tables::join_complex_cells(line.substr(0, brace));
    for (const text::Row& row : text::split_rows(joined_)) {
      if (row.comment) return;
      row_.cells.insert(row_.cells.end(), row.cells.begin(), row.cells.end());
    }
    if (remark < brace) return;
  }
  if (brace < line.size()) row_.cells.push_back(line.substr(brace));
}

bool RowStream::next() {
  do {
    if (rest_.empty()) return false;
    const std::size_t end = std::min(rest_.find('\n'), rest_.size());
    ++row_.line;
    split(rest_.substr(0, end));
    rest_.remove_prefix(std::min(end + 1, rest_.size()));
  } while (row_.cells.empty());
  follow_header();
  return true;
}

void RowStream::follow_header() {
  if (headed_ > 0 && row_.cells.size() != headed_) {
    throw row_.error(
        fmt::format("the header has {} columns, and this row {}", headed_, row_.cells.size()));
  }
  if (!next_number_) return;
  if (number(row_.cells[0]) != (*next_number_)++)
    throw row_.error("the first column should count the rows; sort them, or leave it out");
  row_.cells.erase(row_.cells.begin());
}

std::vector<std::string> RowStream::start() {
  std::vector<std::string> headings;
  bool indented = false;
  while (true) {
    if (!next()) throw InputError("it has no row that begins with a number");
    RowStream below(rest_);
    below.row_.line = row_.line;
    if (is_data_row(row_, below.next() ? below.row_ : row_)) break;
    headings.clear();
    for (const std::string_view cell : row_.cells) headings.push_back(text::lower_case(cell));
    indented = indented_;
  }
  if (indented && headings.size() + 1 == row_.cells.size()) headings.emplace(headings.begin());
  if (headings.size() != row_.cells.size() && !is_header(headings)) return {};
  headed_ = headings.size();
  if (headed_ > 1 &&
      (headings[0].empty() || headings[0] == "unnamed: 0" ||
       text::is_among(headings[0], "index id") ||
       (headings[1] == "x" && text::is_among(headings[0], "site node label i l n")))) {
    next_number_ = number(row_.cells[0]);
    headings.erase(headings.begin());
  }
  follow_header();
  return headings;
}

}  // namespace ddnls::matrices
