#include "text/scheme_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "schemes/splits.hpp"
#include "text/numbers.hpp"
#include "text/rows.hpp"

namespace ddnls::text {
namespace {

std::optional<Part> part_of(std::string_view cell) {
  const std::string letters = part_letters();
  const std::size_t at = lower_case(letters).find(lower_case(cell));
  if (cell.size() != 1 || at == std::string_view::npos) return std::nullopt;
  return static_cast<Part>(letters[at]);
}

/// A number, or a fraction such as 1/6.
double coefficient_of(CellReader& reader, const Row& row, std::string_view cell) {
  const std::size_t slash = cell.find('/');
  if (slash == std::string_view::npos) return reader.number(row, cell);
  const double denominator = reader.number(row, cell.substr(slash + 1));
  if (denominator == 0) throw row.error(fmt::format("{} is not finite", excerpt(cell)));
  return reader.number(row, cell.substr(0, slash)) / denominator;
}

bool is_letter(std::string_view cell) { return cell.size() == 1 && !parse_cell(cell); }
bool is_number(std::string_view cell) {
  return parse_cell(cell.substr(0, cell.find('/'))).has_value();
}
bool is_note(std::string_view cell) { return !is_letter(cell) && !is_number(cell); }

/// A letter and a number mark a flow, even a faulty one; anything else may be a title or a header.
bool resembles_flow(const Row& row) {
  const auto& cells = row.cells;
  if (cells.size() <= 2 && part_of(cells[0]) && !lower_case(cells.back()).starts_with("coef"))
    return true;
  return cells.size() <= 3 && std::ranges::any_of(cells, is_letter) &&
         std::ranges::any_of(cells, is_number);
}

}  // namespace

Scheme parse_scheme(std::string_view bytes, std::string name) {
  const std::string text = decode(bytes);
  std::vector<Flow> flows;
  CellReader reader;
  std::optional<std::uint64_t> previous_index;
  for (Row& row : split_rows(text)) {
    std::erase(row.cells, std::string_view());
    // A column of notes may follow.
    while (row.cells.size() > 2 && is_note(row.cells.back())) row.cells.pop_back();
    if (row.comment || (flows.empty() && !resembles_flow(row))) continue;
    if (row.cells.size() == 3) {
      const std::optional<std::uint64_t> index = parse_count(row.cells[0]);
      if (index && (!previous_index || *index == *previous_index + 1))
        row.cells.erase(row.cells.begin());
      previous_index = index;
    }
    if (row.cells.size() != 2)
      throw row.error("expected a flow and its coefficient, such as 'A 0.5'");
    const std::size_t letter = parse_cell(row.cells[0]) || part_of(row.cells[1]) ? 1 : 0;
    const std::optional<Part> part = part_of(row.cells[letter]);
    if (!part) {
      throw row.error(fmt::format("{} is not a flow; the flows are {}", excerpt(row.cells[letter]),
                                  list_letters(part_letters())));
    }
    flows.push_back({*part, coefficient_of(reader, row, row.cells[1 - letter])});
  }
  if (flows.empty()) throw InputError("it has no flows; give one a line, such as 'A 0.5'");
  return {std::move(name), flows};
}

}  // namespace ddnls::text

ddnls::Scheme ddnls::read_scheme(const std::filesystem::path& file) {
  return text::parse_file(file, [&](std::string_view bytes) {
    return text::parse_scheme(bytes, text::printable(file.filename().string()));
  });
}
