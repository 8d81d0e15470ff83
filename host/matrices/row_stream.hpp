#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "text/rows.hpp"

namespace ddnls::matrices {

/// The rows of a decoded text, one at a time, since a matrix may have millions. Comments are left
/// out. A complex number is one cell, and so are networkx's "(0, 1)" and "{'weight': 0.9}".
class RowStream {
 public:
  explicit RowStream(std::string_view text) : rest_(text) {}
  RowStream(const RowStream&) = delete;
  RowStream& operator=(const RowStream&) = delete;

  /// Goes to the next row, if there is one.
  bool next();
  /// Goes past the titles to the first row of numbers, and returns its headings in lower case, if
  /// it has any. A first column that only numbers the rows, as pandas and R add it, is dropped.
  std::vector<std::string> start();

  [[nodiscard]] const text::Row& row() const { return row_; }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  double number(std::string_view cell) { return numbers_.number(row_, cell); }

 private:
  void split(std::string_view line);
  void follow_header();

  std::string_view rest_;
  std::string joined_;  ///< the cells may point into it
  text::Row row_{};
  text::CellReader numbers_;
  bool indented_ = false;              ///< by a tab, which may follow an empty cell
  std::size_t headed_ = 0;             ///< the columns of the header, if there is one
  std::optional<double> next_number_;  ///< if the first column numbers the rows
};

}  // namespace ddnls::matrices
