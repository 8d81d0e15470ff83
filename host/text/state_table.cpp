#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <span>

#include "model/ensemble.hpp"
#include "text/numbers.hpp"
#include "text/rows.hpp"
#include "text/tables.hpp"

namespace ddnls::text {
namespace {

/// The first five are in the order of state_arrays.
enum Role : std::size_t { epsilon, q, p, dq, dp, index, roles };
constexpr std::array<std::string_view, roles> role_names{"epsilon", "q", "p", "dq", "dp", "site"};

/// Which cell of a row holds what.
struct Columns {
  std::array<std::optional<std::size_t>, roles> of;
  std::size_t width = 0;
};

std::optional<Role> role_of(std::string_view heading) {
  static const std::map<std::string, Role, std::less<>> synonyms{{"epsilon", epsilon},
                                                                 {"epsilons", epsilon},
                                                                 {"eps", epsilon},
                                                                 {"ε", epsilon},
                                                                 {"ϵ", epsilon},
                                                                 {"onsite", epsilon},
                                                                 {"onsiteenergy", epsilon},
                                                                 {"disorder", epsilon},
                                                                 {"q", q},
                                                                 {"position", q},
                                                                 {"positions", q},
                                                                 {"p", p},
                                                                 {"momentum", p},
                                                                 {"momenta", p},
                                                                 {"dq", dq},
                                                                 {"deltaq", dq},
                                                                 {"δq", dq},
                                                                 {"dp", dp},
                                                                 {"deltap", dp},
                                                                 {"δp", dp},
                                                                 {"site", index},
                                                                 {"sites", index},
                                                                 {"siteindex", index},
                                                                 {"index", index},
                                                                 {"idx", index},
                                                                 {"i", index},
                                                                 {"j", index},
                                                                 {"l", index},
                                                                 {"n", index},
                                                                 {"unnamed:", index}};
  // Without a number as in "2:q", a unit as in "q (a.u.)", or a subscript as in "eps_l" or "q0".
  if (heading.size() > 2 && heading[1] == ':') heading.remove_prefix(2);
  std::string name = lower_case(trim(heading.substr(0, heading.find_first_of("(["))));
  for (const std::string_view subscript : {"_i", "_j", "_l", "_n", "0"}) {
    if (name.ends_with(subscript)) name.resize(name.size() - subscript.size());
  }
  std::erase_if(name, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  const auto found = synonyms.find(name);
  return found == synonyms.end() ? std::nullopt : std::optional(found->second);
}

std::ptrdiff_t count_numbers(const Row& row) {
  return std::count_if(row.cells.begin(), row.cells.end(),
                       [](std::string_view cell) { return parse_cell(cell).has_value(); });
}

/// Without what heads no column: a label as in "# columns: q p", and units as in "q [a.u.]".
Row headings_of(Row row) {
  if (row.cells[0].ends_with(':')) row.cells.erase(row.cells.begin());
  std::erase_if(row.cells, [](std::string_view cell) { return cell.find_first_of("([") == 0; });
  return row;
}

/// Whether a row above the data names columns. A comment may be prose, so it must name little else,
/// or have one word for each of the table's `width` columns.
bool is_header(const Row& row, std::size_t width) {
  const Row headings = headings_of(row);
  std::size_t known = 0;
  std::size_t arrays = 0;
  for (const std::string_view cell : headings.cells) {
    const std::optional<Role> role = role_of(cell);
    known += role ? 1 : 0;
    arrays += role && *role != index ? 1 : 0;
  }
  if (!row.comment) return arrays >= 2;
  return (arrays >= 2 && known + 1 >= headings.cells.size()) ||
         (arrays >= 3 && headings.cells.size() == width);
}

/// Whether a comment that is no header still hints at another order of columns than the usual one.
bool contradicts(const Row& comment, const Columns& usual) {
  const Row headings = headings_of(comment);
  std::size_t latest = 0;
  for (std::size_t i = 0; i < headings.cells.size(); ++i) {
    const std::optional<Role> role = role_of(headings.cells[i]);
    if (!role || *role == index) continue;
    if (*role < latest || (headings.cells.size() == usual.width && usual.of[*role] != i))
      return true;
    latest = *role;
  }
  return false;
}

Columns named_columns(const Row& header, const Row& first) {
  Columns columns{{}, header.cells.size()};
  // R, and pandas between blanks, leave the index column without a heading.
  const std::size_t shift = first.cells.size() == columns.width + 1 && !header.cells[0].empty() &&
                                    role_of(header.cells[0]) != index
                                ? 1
                                : 0;
  if (shift == 1 || header.cells[0].empty()) columns.of[index] = 0;
  if (first.cells[0].empty()) columns.of[index].reset();  // an empty first column
  columns.width += shift;
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    const std::optional<Role> role = role_of(header.cells[i]);
    if (!role) continue;
    if (columns.of[*role] && *role != index) {
      throw header.error(fmt::format("two columns mean {}", role_names[*role]));
    }
    columns.of[*role] = i + shift;
  }
  const bool deviation = columns.of[dq] || columns.of[dp];
  for (std::size_t role = 0; role < (deviation ? index : dq); ++role) {
    if (!columns.of[role]) {
      throw header.error(fmt::format("the header has no column {}", role_names[role]));
    }
  }
  return columns;
}

Columns unnamed_columns(const Row& first) {
  Columns columns{{}, first.cells.size()};
  if (columns.width < 3 || columns.width > 6) {
    throw first.error(
        fmt::format("{} column{}, but a state table has epsilon, q, p and perhaps dq, dp",
                    columns.width, columns.width == 1 ? "" : "s"));
  }
  const std::size_t shift = columns.width % 2 == 0 ? 1 : 0;
  if (shift == 1) columns.of[index] = 0;
  for (std::size_t role = 0; role + shift < columns.width; ++role) columns.of[role] = role + shift;
  return columns;
}

/// Everything above the data is a title, a comment or the header.
Columns find_columns(std::span<const Row> preamble, const Row& first) {
  const Row* header = nullptr;
  for (const Row& row : preamble) {
    if (is_header(row, first.cells.size()) &&
        (header == nullptr || header->comment || !row.comment))
      header = &row;
  }
  // Below a header, or without one, a skipped line could be a site or an unknown order of columns.
  for (const Row& row : preamble) {
    if (row.comment || (header != nullptr && row.line <= header->line)) continue;
    const bool like_a_number = row.cells[0].find_first_of("0123456789+-.*") == 0;
    if (header != nullptr || like_a_number || row.cells.size() == first.cells.size()) {
      throw row.error(fmt::format(
          "{} begins neither a row of numbers nor a header with epsilon, q and p; if the line is a "
          "title, start it with #",
          excerpt(row.cells[0])));
    }
  }
  if (header != nullptr) return named_columns(headings_of(*header), first);
  const Columns usual = unnamed_columns(first);
  for (const Row& row : preamble) {
    if (contradicts(row, usual)) {
      throw row.error(
          "this may give the columns another order than epsilon, q, p; add a header with those "
          "names");
    }
  }
  return usual;
}

/// 0, 1, 2, ... or 1, 2, 3, ...
bool counts_sites(const std::vector<double>& values) {
  for (std::size_t l = 0; l < values.size(); ++l) {
    if (values[l] != values[0] + static_cast<double>(l)) return false;
  }
  return values[0] == 0 || values[0] == 1;
}

}  // namespace

State parse_state(std::string_view bytes) {
  const std::string text = decode(bytes);
  const std::vector<Row> rows = split_rows(text);
  auto first = std::find_if(rows.begin(), rows.end(), [](const Row& row) {
    return !row.comment && 2 * count_numbers(row) > std::ssize(row.cells);
  });
  // A title may be mostly numbers, but then the header follows it.
  const auto header = std::find_if(
      rows.begin(), rows.end(), [](const Row& row) { return !row.comment && is_header(row, 0); });
  if (header != rows.end() && std::none_of(rows.begin(), header, [](const Row& row) {
        return !row.comment && row.cells.size() >= 3 && count_numbers(row) == std::ssize(row.cells);
      })) {
    first = std::find_if(header + 1, rows.end(), [](const Row& row) { return !row.comment; });
  }
  if (first == rows.end()) throw InputError("it has no rows of numbers");
  const Columns columns = find_columns({rows.begin(), first}, *first);

  std::size_t needed = 0;
  for (const auto& cell : columns.of) needed = std::max(needed, cell ? *cell + 1 : 0);
  State state;
  CellReader reader;
  std::optional<double> previous;
  for (auto row = first; row != rows.end(); ++row) {
    if (row->comment) continue;
    // Between blanks, a missing cell would shift those after it.
    if (row->cells.size() < (row->delimited ? needed : columns.width) ||
        row->cells.size() > columns.width) {
      throw row->error(
          fmt::format("{} columns, but the table has {}", row->cells.size(), columns.width));
    }
    for (std::size_t role = 0; role < index; ++role) {
      if (!columns.of[role]) continue;
      (state.*state_arrays[role]).push_back(reader.number(*row, row->cells[*columns.of[role]]));
    }
    if (!columns.of[index]) continue;
    const std::string_view cell = row->cells[*columns.of[index]];
    const double site = reader.number(*row, cell);
    if (previous ? site != *previous + 1 : site != std::floor(site)) {
      throw row->error(fmt::format(
          "column {} is taken for the site's index, which must go up by 1, but it is {}; name the "
          "columns in a header, and give each site one row, in order",
          *columns.of[index] + 1, excerpt(cell)));
    }
    previous = site;
  }
  state.sites = std::ssize(state.q);

  const bool named = std::any_of(rows.begin(), first,
                                 [&](const Row& row) { return is_header(row, columns.width); });
  if (!named && !columns.of[index] && state.sites > 3 && counts_sites(state.epsilon)) {
    throw first->error(
        "the first column counts the rows, so a column may be missing; if it is epsilon, add the "
        "header epsilon,q,p");
  }
  return state;
}

std::string format_state(const State& state) {
  const bool deviation = !state.dq.empty();
  std::string table = deviation ? "epsilon,q,p,dq,dp\n" : "epsilon,q,p\n";
  const auto out = std::back_inserter(table);
  for (std::int64_t l = 0; l < state.sites; ++l) {
    fmt::format_to(out, "{},{},{}", state.epsilon[l], state.q[l], state.p[l]);
    if (deviation) fmt::format_to(out, ",{},{}", state.dq[l], state.dp[l]);
    table += '\n';
  }
  return table;
}

}  // namespace ddnls::text

ddnls::State ddnls::read_state(const std::filesystem::path& file) {
  return text::parse_file(file, text::parse_state);
}
