#include "matrices/edges.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "matrices/row_stream.hpp"
#include "model/limits.hpp"
#include "tables/complex_cells.hpp"
#include "text/numbers.hpp"

namespace ddnls::matrices {
namespace {

constexpr const char* edge_layout =
    "An edge list has the lines 'l m [re [im]]'; save a full matrix as .npy or Matrix Market";

/// Numbers the labels such as (0, 1) as they appear.
using Tuples = std::map<std::vector<double>, std::int32_t>;

void check_edge_headings(const std::vector<std::string>& headings) {
  const auto names_value = [](std::string_view name) {
    return text::is_among(name, "weight value val hopping re real im imag");
  };
  const auto imaginary = [](std::string_view name) {
    return name.find("im") < name.size() && name != "time";
  };
  // MATLAB's are Var1, Var2 and so on, and R's V1 and V2.
  if (names_value(headings[0]) || names_value(headings[1]) ||
      (headings.size() > 2 && text::is_among(headings[2], "target to col column im imag")) ||
      (headings.size() > 3 && !imaginary(headings[3]) && !headings[3].ends_with('4'))) {
    throw InputError(fmt::format("its columns are {}, but must be the two sites, re and im",
                                 text::excerpt(fmt::format("{}", fmt::join(headings, " ")))));
  }
}

std::int32_t read_label(RowStream& rows, std::string_view cell) {
  const double label = text::parse_cell(cell).value_or(-1);
  if (!(label >= 0) || label != std::floor(label)) {
    throw rows.row().error(
        fmt::format("{} is no label of a site, which is a whole number from 0. {}",
                    text::excerpt(cell), edge_layout));
  }
  if (label > limits::graph_sites) {
    throw rows.row().error(fmt::format("the label {} is past the limit of {} sites",
                                       text::excerpt(cell), limits::graph_sites));
  }
  // 1,000 may be one or a thousand.
  if (cell.find(',') < cell.size()) rows.number(cell);
  return static_cast<std::int32_t>(label);
}

std::int32_t read_tuple(RowStream& rows, std::string_view cell, Tuples& tuples) {
  std::vector<double> label;
  for (const std::string_view word : text::split_words(cell, "(), "))
    label.push_back(rows.number(word));
  if (!cell.starts_with('(') || (!tuples.empty() && tuples.begin()->first.size() != label.size()))
    throw rows.row().error(fmt::format("the label {} is not like the first", text::excerpt(cell)));
  return tuples.try_emplace(std::move(label), tuples.size()).first->second;
}

void rank_tuples(const Tuples& tuples, std::vector<Entry>& entries) {
  std::vector<std::int32_t> ranks(tuples.size());
  std::int32_t rank = 0;
  for (const auto& [label, number] : tuples) ranks[number] = rank++;
  for (Entry& entry : entries) entry = {ranks[entry.row], ranks[entry.column], entry.value};
}

std::complex<double> read_value(RowStream& rows, std::string_view cell) {
  const auto parts = tables::looks_complex(cell) ? tables::split_number(cell) : std::nullopt;
  if (!parts) return rows.number(cell);
  return {parts->real.empty() ? 0 : rows.number(parts->real), rows.number(parts->imaginary)};
}

/// From networkx's {}, {'weight': 0.9} or {'weight': np.float64(0.9), 'colour': 'red'}.
std::complex<double> read_weight(RowStream& rows, std::string_view cell) {
  if (cell.find('}') == std::string_view::npos) throw rows.row().error("it is cut short");
  if (cell.starts_with("{}")) return 1;
  const std::size_t key = std::min(cell.find("'weight':"), cell.find("\"weight\":"));
  if (key == std::string_view::npos)
    throw rows.row().error(fmt::format("{} has no 'weight'", text::excerpt(cell)));
  cell = cell.substr(key + 9);
  cell = text::trim(cell.substr(0, cell.find_first_of(",}")));
  if (cell.starts_with("np.") && cell.ends_with(')'))
    cell = cell.substr(0, cell.size() - 1).substr(cell.find('(') + 1);
  return read_value(rows, cell);
}

std::complex<double> read_edge_value(RowStream& rows) {
  const std::vector<std::string_view>& cells = rows.row().cells;
  if (cells.size() == 2) return 1;
  if (cells.size() == 4) return {rows.number(cells[2]), rows.number(cells[3])};
  return cells[2].starts_with('{') ? read_weight(rows, cells[2]) : read_value(rows, cells[2]);
}

}  // namespace

Edges parse_edges(std::string_view text) {
  RowStream rows(text);
  const std::vector<std::string> headings = rows.start();
  if (headings.size() > 1) check_edge_headings(headings);
  const text::Row& row = rows.row();
  Edges edges{.columns = row.cells.size(), .tuples = row.cells[0].starts_with('(')};
  edges.certain = !headings.empty() || edges.tuples || row.cells.back().starts_with('{');
  Tuples tuples;
  const auto label = [&](std::string_view cell) {
    return edges.tuples ? read_tuple(rows, cell, tuples) : read_label(rows, cell);
  };
  do {
    const std::size_t columns = row.cells.size();
    if (columns < 2 || columns > 4)
      throw row.error(
          fmt::format("it has {} column{}. {}", columns, columns > 1 ? "s" : "", edge_layout));
    if ((columns == 2) != (edges.columns == 2)) {
      throw row.error(
          fmt::format("it has {} columns, and line {} has {}; give all bonds a value, or none",
                      columns, edges.lines[0], edges.columns));
    }
    check_entry_count(static_cast<double>(edges.entries.size() + 1));
    edges.entries.push_back({label(row.cells[0]), label(row.cells[1]), read_edge_value(rows)});
    edges.lines.push_back(row.line);
  } while (rows.next());
  if (edges.tuples) rank_tuples(tuples, edges.entries);
  return edges;
}

}  // namespace ddnls::matrices
