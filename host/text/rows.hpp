#pragma once

// The rows and cells of a table, however it was delimited.

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls::text {

struct Row {
  std::size_t line;                     ///< from 1
  bool comment;                         ///< the cells are the words after the comment sign
  std::vector<std::string_view> cells;  ///< trimmed and unquoted, without empty ones at the end

  bool delimited = false;  ///< by signs that keep the place of an empty cell, and not by blanks
  std::size_t blanks_above = 0;  ///< lines without cells since the row before

  /// The cells, with blanks between them.
  [[nodiscard]] std::string words() const;
  /// An error that names this row's line.
  [[nodiscard]] InputError error(std::string_view message) const;
};

/// The rows that are not blank. They point into `text`, which must be decoded.
std::vector<Row> split_rows(std::string_view text);

/// Reads the numbers of one file. It refuses one that is not finite, and a file with both decimal
/// commas and decimal points, where one of them must be a thousands separator.
class CellReader {
 public:
  double number(const Row& row, std::string_view cell);

 private:
  char decimal_sign_ = 0;
  std::size_t first_line_ = 0;
};

/// parse(the file's bytes), with the file's name before any InputError.
template <class Parse>
auto parse_file(const std::filesystem::path& file, const Parse& parse,
                Archives archives = Archives::refused) {
  try {
    return parse(read_file(file, archives));
  } catch (const InputError& error) {
    throw InputError(printable(file.string()) + ": " + error.what());
  }
}

}  // namespace ddnls::text
