#pragma once

// The numbers of a state table by column, whether they came from text or from a .npy file.

#include <complex>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ddnls/error.hpp"
#include "tables/column_roles.hpp"

namespace ddnls::text {

/// Blank or comment lines between two rows.
struct Gap {
  std::size_t row;  ///< the one below it
  bool marked;      ///< by two blank lines, or by a comment like one above the table
};

struct Table {
  enum class Naming { position, header, option };
  Naming naming = Naming::position;

  /// [column]
  std::vector<Role> roles;
  std::vector<std::string> headings;  ///< empty without a header
  /// [column][row] NaN where a column that is not read has no number.
  std::vector<std::vector<std::complex<double>>> values;
  std::vector<bool> complex;  ///< written as complex numbers, even with no imaginary part

  std::vector<std::size_t> lines;  ///< [row] empty for an array
  std::size_t stacked = 1;         ///< realizations along the first axis of an array
  std::vector<Gap> gaps;
  std::vector<std::string> warnings;

  [[nodiscard]] std::size_t rows() const { return values[0].size(); }
  [[nodiscard]] bool has(Role role) const { return has_role(roles, role); }
  [[nodiscard]] std::size_t column(Role role) const;
  [[nodiscard]] std::span<const std::complex<double>> operator[](Role role) const {
    return values[column(role)];
  }

  /// The message after "line 7: ", or "row 7: " for an array.
  [[nodiscard]] std::string at(std::size_t row, std::string_view message) const;

  /// For a likely misreading: an error, unless --columns was given or the columns are epsilon, q
  /// and p. Such tables have always been accepted, so they get a warning.
  void object(const std::string& message);
};

/// The roles that a header gives. Of several forms of the packet, one is read. Throws InputError
/// if they are incomplete, or if a heading that is not understood may be what the table lacks.
void name_by_header(Table& table);

/// The usual roles for the table's width and its complex columns, after `index` columns of row
/// numbers. Throws InputError where there are none.
void name_by_position(Table& table, std::size_t index);

/// Throws InputError unless there is a role for each of the table's columns.
void name_by_option(Table& table, std::span<const Role> roles);

}  // namespace ddnls::text
