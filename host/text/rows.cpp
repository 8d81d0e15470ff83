#include "text/rows.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "text/numbers.hpp"

namespace ddnls::text {
namespace {

using Cells = std::vector<std::string_view>;

/// The first of `signs` outside double quotes, or the end.
std::size_t find_unquoted(std::string_view line, std::string_view signs) {
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"') quoted = !quoted;
    if (!quoted && std::ranges::count(signs, line[i]) > 0) return i;
  }
  return line.size();
}

std::string_view unquote(std::string_view cell) {
  cell = trim(cell);
  if (cell.size() >= 2 && (cell[0] == '"' || cell[0] == '\'') && cell.back() == cell[0]) {
    return trim(cell.substr(1, cell.size() - 2));
  }
  return cell;
}

Cells split_at(std::string_view line, std::string_view delimiters, bool keep_empty) {
  Cells cells;
  while (!line.empty()) {
    const std::size_t end = find_unquoted(line, delimiters);
    if (keep_empty || end > 0) cells.push_back(unquote(line.substr(0, end)));
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// The cells, and whether they are Row::delimited.
std::pair<Cells, bool> split_cells(std::string_view line) {
  const auto has = [&](std::string_view sign) {
    return line.find(sign) < line.size() && find_unquoted(line, sign) < line.size();
  };
  if (has(";")) return {split_at(line, ";", true), true};
  if (has("|")) return {split_at(line, "|", true), true};
  // Blanks delimit unless a comma does: that is, unless some comma is not inside a number.
  Cells words = split_at(line, " \t", false);
  const bool decimal_commas =
      words.size() > 1 && std::ranges::all_of(words, [](std::string_view word) {
        return word.find(',') == std::string_view::npos || (word[0] != ',' && parse_cell(word));
      });
  if (has(",") && !decimal_commas) return {split_at(line, ",", true), true};
  // Between tabs, a column's name may be several words.
  const auto numeric = [](std::string_view word) { return parse_cell(word).has_value(); };
  if (has("\t") && std::ranges::none_of(words, numeric)) {
    return {split_at(line, "\t", false), false};
  }
  return {words, false};
}

}  // namespace

std::string Row::words() const { return fmt::format("{}", fmt::join(cells, " ")); }

InputError Row::error(std::string_view message) const {
  return InputError(fmt::format("line {}: {}", line, message));
}

std::vector<Row> split_rows(std::string_view text) {
  std::vector<Row> rows;
  std::size_t number = 0;
  for (std::string_view line : split_lines(text)) {
    ++number;
    const std::string_view start = trim(line);
    // A spreadsheet's "#N/A" or "#VALUE!" is a bad number, and must not hide its row.
    const bool error_value = start.starts_with("#N/A") || start.starts_with("#NAME?") ||
                             start.starts_with("#NUM!") || start.starts_with("#VALUE!") ||
                             start.starts_with("#DIV/0!") || start.starts_with("#REF!");
    const bool comment =
        !error_value && (start.find_first_of("#%!") == 0 || start.starts_with("//"));
    if (comment) line = start.substr(std::min(start.find_first_not_of("#%!/"), start.size()));
    if (!error_value) {
      const std::size_t remark = find_unquoted(line, "#!");
      // "1.#INF" is no number with a remark.
      if (remark == line.size() || remark == 0 || line[remark - 1] != '.')
        line = line.substr(0, remark);
    }
    auto [cells, delimited] = split_cells(line);
    if (cells.empty()) continue;
    const std::size_t blanks = number - 1 - (rows.empty() ? 0 : rows.back().line);
    rows.push_back({number, comment, std::move(cells), delimited, blanks});
  }
  return rows;
}

double CellReader::number(const Row& row, std::string_view cell) {
  const std::optional<double> value = parse_cell(cell);
  if (cell.empty()) throw row.error("a cell is empty");
  if (!value) throw row.error(fmt::format("{} is not a number", excerpt(cell)));
  if (!std::isfinite(*value)) throw row.error(fmt::format("{} is not finite", excerpt(cell)));

  const std::size_t sign = cell.find_first_of(".,");
  if (sign == std::string_view::npos) return *value;
  if (decimal_sign_ == 0) {
    decimal_sign_ = cell[sign];
    first_line_ = row.line;
  } else if (cell[sign] != decimal_sign_) {
    throw row.error(fmt::format(
        "{} is ambiguous, since line {} has '{}' as its decimal sign; use one sign, and no "
        "thousands separators",
        excerpt(cell), first_line_, decimal_sign_));
  }
  return *value;
}

}  // namespace ddnls::text
