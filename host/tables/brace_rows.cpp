#include "tables/readers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tables/complex_cells.hpp"

namespace ddnls::tables {
namespace {

/// Where the lists begin, also after "name =". Braces above a plain table are part of a title.
std::size_t find_lists(std::string_view text) {
  std::size_t start = std::string_view::npos;
  if (text.find('{') == std::string_view::npos) return start;
  bool closed = false;
  for (const std::string_view line : text::split_lines(text)) {
    const std::string_view code = text::trim(line.substr(0, line.find_first_of("#%!")));
    if (code.empty() || code.starts_with("(*") || code.starts_with("//")) continue;
    const std::size_t brace = code.find('{');
    if (start == std::string_view::npos && brace != std::string_view::npos &&
        (brace == 0 || text::trim(code.substr(0, brace)).ends_with('=')))
      start = code.data() + brace - text.data();
    // A file that is cut short is refused either way.
    closed = code.find_first_of("{}") != std::string_view::npos && !split_number(code.substr(0, 1));
    closed = closed || code.ends_with('}') || code.ends_with("};");
  }
  return closed ? start : std::string_view::npos;
}

std::string_view bare_element(std::string_view cell) {
  constexpr std::string_view padding = " \t\n\"";
  cell.remove_prefix(std::min(cell.find_first_not_of(padding), cell.size()));
  return cell.substr(0, cell.find_last_not_of(padding) + 1);
}

/// Adds the list without lists in it that `text` begins with, and returns its length.
std::size_t take_list(std::string_view text, Row& row) {
  for (std::size_t start = 1;;) {
    const std::size_t end = text.find_first_of(",{}", start);
    if (end == std::string_view::npos) throw row.error("a brace is never closed");
    if (text[end] == '{') throw row.error("a row holds a list; Flatten each row");
    row.cells.push_back(bare_element(text.substr(start, end - start)));
    if (text[end] == '}') return end + 1;
    start = end + 1;
  }
}

}  // namespace

std::vector<Row> split_rows_or_lists(std::string_view text) {
  const std::size_t start = find_lists(text);
  if (start == std::string_view::npos) return text::split_rows(text);
  const std::string_view above = text.substr(0, text.rfind('\n', start) + 1);
  std::vector<Row> rows = text::split_rows(above);
  std::erase_if(rows, [](const Row& row) { return row.cells[0].starts_with("(*"); });

  Row next{1 + static_cast<std::size_t>(std::ranges::count(above, '\n')), false};
  std::size_t lists = 0;
  std::size_t line_ends = 0;
  bool nested = false;
  bool open = false;
  for (std::string_view rest = text.substr(start); !rest.empty();) {
    std::size_t length = 1;
    const std::size_t inner = rest[0] == '{' ? rest.find_first_not_of(" \t\n", 1) : 0;
    if (rest[0] == '{' && ((nested && !open) || (inner < rest.size() && rest[inner] == '{'))) {
      if (nested || lists > 0) {
        throw next.error(
            "there is more than one table; keep one, or join them with a realization column");
      }
      nested = open = true;
    } else if (rest[0] == '{') {
      Row& row = rows.emplace_back(next);
      row.delimited = true;
      row.blanks_above = std::max<std::size_t>(line_ends, 1) - 1;
      length = take_list(rest, row);
      line_ends = 0;
      ++lists;
    } else if (rest[0] == '}' && open) {
      open = false;
    } else if (rest.starts_with("(*")) {
      length = std::min(rest.find("*)"), rest.size() - 2) + 2;
    } else if (rest[0] == '#' || rest[0] == '%') {
      length = std::min(rest.find('\n'), rest.size());
    } else if (std::string_view(" \t\n,;").find(rest[0]) == std::string_view::npos) {
      throw next.error(fmt::format("{} is outside the braces of a row",
                                   text::excerpt(rest.substr(0, rest.find('\n')))));
    }
    line_ends += rest[0] == '\n' ? 1 : 0;
    next.line += std::count(rest.begin(), rest.begin() + length, '\n');
    rest.remove_prefix(length);
  }
  if (open) throw next.error("a brace is never closed");
  if (lists == 1 && !nested) {
    const Row list = rows.back();
    rows.pop_back();
    for (const std::string_view cell : list.cells) rows.push_back({list.line, false, {cell}, true});
  }
  return rows;
}

}  // namespace ddnls::tables
