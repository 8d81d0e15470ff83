#include "tables/complex_cells.hpp"

#include <algorithm>

#include "text/decode.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {
namespace {

/// These take the place of the comma in "(1,2)", and of the decimal commas in "(1,5;2,5)".
constexpr char pair_sign = '\x1F';
constexpr std::string_view hidden_comma = "\x1E";
/// No cell is longer. Looking no further ahead keeps the time linear.
constexpr std::size_t longest_cell = 200;

bool is_figure(char c) { return (c >= '0' && c <= '9') || c == '.' || c == '`'; }

std::optional<std::string_view> without_imaginary_unit(std::string_view cell) {
  for (const std::string_view unit : {"*im", "im", "*I", "I", "*i", "i", "j", "J"}) {
    if (cell.ends_with(unit)) return cell.substr(0, cell.size() - unit.size());
  }
  return std::nullopt;
}

/// Without Mathematica's 1.5`16*^-3 and its wrapped lines, or Julia's 1.5f-3.
std::string in_c_notation(std::string_view cell) {
  std::string number;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const std::string_view rest = cell.substr(i);
    if (rest.starts_with("\\\n")) {
      i = std::min(cell.find_first_not_of(' ', i + 2), cell.size()) - 1;
    } else if (rest[0] == '`') {
      i = std::min(cell.find_first_not_of("`0123456789.\\\n", i), cell.size()) - 1;
    } else if (rest.starts_with("*^")) {
      number += 'e';
      ++i;
    } else {
      number += rest[0] == 'f' && i > 0 && is_figure(cell[i - 1]) ? 'e' : rest[0];
    }
  }
  return number;
}

/// Each join_ function appends the word that `rest` begins with, and returns its length or 0.
std::size_t join_pair(std::string_view rest, std::string& joined) {
  const std::size_t close = rest.find(')');
  if (close == std::string_view::npos) return 0;
  const std::string_view inside = rest.substr(1, close - 1);
  // With decimal commas, Fortran parts the two by a semicolon.
  const std::size_t comma = inside.find(inside.find(';') < inside.size() ? ';' : ',');
  if (comma == std::string_view::npos) return 0;
  const std::string_view real = text::trim(inside.substr(0, comma));
  const std::string_view imaginary = text::trim(inside.substr(comma + 1));
  if (!text::parse_cell(real) || !text::parse_cell(imaginary)) return 0;
  // Fortran may leave no blank before or after the brackets.
  if (!joined.empty() && (is_figure(joined.back()) || joined.back() == ')')) joined += ' ';
  joined += '(' + text::replaced(real, ",", hidden_comma) + pair_sign +
            text::replaced(imaginary, ",", hidden_comma) + ')';
  return close + 1;
}

std::size_t join_sum(std::string_view rest, std::string& joined) {
  const std::size_t sign = rest.find_first_not_of(' ');
  if (sign >= rest.size() || joined.empty() || !is_figure(joined.back()) ||
      (rest.substr(sign, 2) != "+ " && rest.substr(sign, 2) != "- "))
    return 0;
  const std::size_t start = std::min(rest.find_first_not_of(' ', sign + 1), rest.size());
  const std::size_t end = std::min(rest.find_first_of(" \t,;|\"')}", start), rest.size());
  const std::string_view term = rest.substr(start, end - start);
  if (!without_imaginary_unit(term)) return 0;
  (joined += rest[sign]) += term;
  return end;
}

std::size_t join_modulus(std::string_view rest, std::string& joined) {
  const std::size_t close = rest.find('|', 1);
  if (close == std::string_view::npos ||
      (!joined.empty() &&
       std::string_view(" \t\n,;#%\":").find(joined.back()) == std::string::npos))
    return 0;
  const std::string_view inside = rest.substr(1, close - 1);
  if (!text::is_among(text::lower_case(inside.substr(0, inside.find_first_of("_([0"))),
                      "psi ψ Ψ phi u c z a"))
    return 0;
  joined.append("abs(").append(inside) += ')';
  return close + 1;
}

}  // namespace

std::string join_complex_cells(std::string_view text) {
  std::string joined;
  joined.reserve(text.size());
  for (const std::string_view line : text::split_lines(text)) {
    for (std::size_t i = 0; i < line.size();) {
      const std::string_view rest = line.substr(i, longest_cell);
      const std::size_t taken = rest[0] == '('   ? join_pair(rest, joined)
                                : rest[0] == ' ' ? join_sum(rest, joined)
                                : rest[0] == '|' ? join_modulus(rest, joined)
                                                 : 0;
      if (taken == 0) joined += rest[0];
      i += std::max<std::size_t>(taken, 1);
    }
    joined += '\n';
  }
  return joined;
}

bool looks_complex(std::string_view cell) {
  return !cell.empty() && !is_figure(cell.back()) &&
         (cell.back() == ')' || without_imaginary_unit(cell));
}

std::optional<CellParts> split_number(std::string_view cell) {
  const bool bracketed = cell.starts_with('(') && cell.ends_with(')');
  const std::string number = in_c_notation(bracketed ? cell.substr(1, cell.size() - 2) : cell);
  CellParts parts;
  if (const std::size_t middle = number.find(pair_sign); middle != std::string::npos) {
    parts = {text::replaced(number.substr(0, middle), hidden_comma, ","),
             text::replaced(number.substr(middle + 1), hidden_comma, ",")};
  } else if (const auto terms = without_imaginary_unit(number)) {
    const std::string sum = text::replaced(text::replaced(*terms, "\n", " "), "+-", "-");
    std::size_t sign = sum.find_last_of("+-");
    if (sign != std::string::npos && sign > 0 && (sum[sign - 1] == 'e' || sum[sign - 1] == 'E'))
      sign = sum.find_last_of("+-", sign - 1);
    const bool has_sign = sign != std::string::npos;
    std::string_view size = text::trim(std::string_view(sum).substr(has_sign ? sign + 1 : 0));
    if (size.empty() && number.back() == 'I') size = "1";
    if (has_sign) parts = {std::string(text::trim(sum.substr(0, sign))), {sum[sign]}};
    parts.imaginary += size;
  } else {
    // A spreadsheet's "(1.5)" is negative.
    return !bracketed && text::parse_cell(number) ? std::optional(CellParts{number, ""})
                                                  : std::nullopt;
  }
  const bool valid =
      text::parse_cell(parts.imaginary) && (parts.real.empty() || text::parse_cell(parts.real));
  return valid ? std::optional(parts) : std::nullopt;
}

}  // namespace ddnls::tables
