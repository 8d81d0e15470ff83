#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

// Its other way to read an index would pass over the end of a line.
#define FMM_FROM_CHARS_INT_SUPPORTED
#include <fast_matrix_market/fast_matrix_market.hpp>

#include "matrices/entries.hpp"
#include "matrices/readers.hpp"
#include "matrices/row_stream.hpp"
#include "text/numbers.hpp"

namespace ddnls::matrices {
namespace {

namespace fmm = fast_matrix_market;

/// Where the word of the banner begins. Comments may come before it, and it may have any number of
/// %.
std::size_t find_banner(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); at = text.find('\n', at)) {
    const std::size_t word = std::min(text.find_first_not_of("% \t\n", at), text.size());
    if (text::lower_case(text.substr(word, 12)) == "matrixmarket") return word;
    if (text.substr(at, word - at).find('%') == std::string_view::npos) break;
    at = word;
  }
  return std::string_view::npos;
}

/// Takes the entries from the library, each value as text. The library's own numbers would drop
/// what they do not know: Fortran's 1.5D-03 would be 1.5, and a further column would vanish.
struct MarketEntries {
  using coordinate_type = std::int64_t;
  using value_type = std::string;
  static constexpr int flags = fmm::kAppending;

  HoppingMatrix& matrix;
  fmm::matrix_market_header header;
  bool above = false;
  bool below = false;

  void handle(std::int64_t, std::int64_t, fmm::pattern_placeholder_type) {}
  void handle(std::int64_t row, std::int64_t column, std::string_view rest) {
    const std::complex<double> value = read(rest);
    if (row == column && ((header.symmetry == fmm::hermitian && value.imag() != 0) ||
                          (header.symmetry == fmm::skew_symmetric && value != 0.0))) {
      throw fmm::invalid_mm(fmt::format("a {} matrix cannot have {} on its diagonal",
                                        fmm::symmetry_map.at(header.symmetry),
                                        text::excerpt(rest)));
    }
    above |= row < column;
    below |= row > column;
    add_entry(matrix, row, column, value);
  }

  [[nodiscard]] std::complex<double> read(std::string_view rest) const {
    const int expected = header.field == fmm::pattern ? 0 : header.field == fmm::complex ? 2 : 1;
    double parts[2] = {1, 0};
    int count = 0;
    for (; !rest.empty() && rest[0] != '%' && count < expected; ++count) {
      const std::string_view word(
          rest.begin(), std::ranges::find_if(rest, [](char c) { return c == ' ' || c == '\t'; }));
      const std::optional<double> part = text::parse_real(word);
      if (!part || !std::isfinite(*part))
        throw fmm::invalid_mm(text::excerpt(word) + (part ? " is not finite" : " is not a number"));
      parts[count] = *part;
      rest = text::trim(rest.substr(word.size()));
    }
    if (count < expected || !(rest.empty() || rest[0] == '%')) {
      constexpr const char* values[] = {"no value", "one number as its value",
                                        "two numbers as its value"};
      throw fmm::invalid_mm(fmt::format("the banner says {}, so an entry has {}",
                                        fmm::field_map.at(header.field), values[expected]));
    }
    return {parts[0], parts[1]};
  }
};

/// Takes the header off `text`. The sizes are checked first, since the library multiplies them.
fmm::matrix_market_header take_header(std::string& text, HoppingMatrix& matrix) {
  const std::size_t banner = find_banner(text);
  const std::int64_t lines_before = std::count(text.data(), text.data() + banner, '\n');
  text.replace(0, banner + 12, std::string(lines_before, '\n') + fmm::kMatrixMarketBanner);
  RowStream rows(text);
  if (!rows.next()) throw InputError("it ends before the line with its sizes");
  const std::vector<std::string_view>& sizes = rows.row().cells;
  matrix = square_matrix(rows.number(sizes[0]), sizes.size() > 1 ? rows.number(sizes[1]) : 1);

  const std::size_t body = text.size() - rows.rest().size();
  std::istringstream stream(text.substr(lines_before, body - lines_before));
  fmm::matrix_market_header header;
  fmm::read_header(stream, header);
  header.header_line_count += lines_before;
  if (header.object != fmm::matrix) throw InputError("it holds a vector, and not a matrix");
  if (header.format == fmm::coordinate && sizes.size() != 3)
    throw rows.row().error("the sizes must be the rows, the columns and the entries");
  check_entry_count(static_cast<double>(header.nnz));
  if (header.format == fmm::array && header.symmetry != fmm::general)
    header.nnz =
        header.nrows * (header.nrows + (header.symmetry == fmm::skew_symmetric ? -1 : 1)) / 2;
  text.erase(0, body);
  return header;
}

void read_body(const std::string& body, MarketEntries& entries) {
  fmm::matrix_market_header header = entries.header;
  header.field = fmm::real;  // so that the rest of each line reaches us
  fmm::read_options options;
  options.generalize_symmetry = false;
  const fmm::line_counts start{header.header_line_count, 0};
  std::int64_t row = 0;
  std::int64_t column = 0;
  const fmm::line_counts end =
      header.format == fmm::array
          ? fmm::read_chunk_array(body, header, start, entries, options, row, column)
          : fmm::read_chunk_matrix_coordinate(body, header, start, entries, options);
  if (end.element_num != header.nnz) {
    throw InputError(fmt::format("it {}has {} entries, but its header announces {}",
                                 end.element_num < header.nnz ? "is cut short: it " : "",
                                 end.element_num, header.nnz));
  }
}

void complete_triangle(MarketEntries& entries) {
  HoppingMatrix& matrix = entries.matrix;
  const auto twice =
      entries.above && entries.below ? find_pairing(matrix.entries).both_ways : std::nullopt;
  if (twice) {
    const Entry& entry = matrix.entries[twice->first];
    throw InputError(fmt::format(
        "it is ambiguous: a {0} file holds one triangle, but this has both {1} {2} and {2} {1}. "
        "If it holds all of H, write 'general' in the banner",
        fmm::symmetry_map.at(entries.header.symmetry), entry.row + 1, entry.column + 1));
  }
  using Complex = std::complex<double>;
  if (entries.header.symmetry == fmm::symmetric) mirror(matrix, [](Complex z) { return z; });
  if (entries.header.symmetry == fmm::skew_symmetric) mirror(matrix, [](Complex z) { return -z; });
  if (entries.header.symmetry == fmm::hermitian) mirror(matrix, [](Complex z) { return conj(z); });
}

}  // namespace

bool is_matrix_market(std::string_view text) { return find_banner(text) < text.size(); }

HoppingMatrix parse_matrix_market(std::string text) {
  HoppingMatrix matrix;
  if (!text.ends_with('\n')) text += '\n';  // the library relies on it
  try {
    MarketEntries entries{matrix, take_header(text, matrix)};
    const fmm::matrix_market_header& header = entries.header;
    matrix.entries.reserve(std::min(header.nnz, std::ssize(text) / 2));
    read_body(text, entries);
    if (header.symmetry != fmm::general) complete_triangle(entries);
    matrix.reading = fmt::format("a {} Matrix Market file{}", fmm::symmetry_map.at(header.symmetry),
                                 header.field == fmm::pattern ? ", with +1 for each entry" : "");
    return matrix;
  } catch (const fmm::fmm_error& error) {
    std::string message = text::printable(std::string_view(error.what()).substr(0, 200));
    if (message.starts_with("Line")) message[0] = 'l';
    if (message.ends_with("out of bounds"))
      message += fmt::format(": Matrix Market counts from 1, not 0, and here to {}", matrix.sites);
    throw InputError(message);
  }
}

}  // namespace ddnls::matrices
