#pragma once

// The numbers of a state table by column, whether they came from text or from a .npy file.

#include <fmt/format.h>

#include <complex>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddnls/error.hpp"
#include "tables/column_roles.hpp"

namespace ddnls::tables {

using Values = std::span<const std::complex<double>>;
using Sides = std::vector<std::int64_t>;
/// That of --shape. It is empty if the table may set it, and absent if the caller sets it later.
using GivenShape = std::optional<Sides>;

inline std::size_t sites_in(const Sides& box) {
  return std::reduce(box.begin(), box.end(), std::size_t{1}, std::multiplies());
}

inline constexpr const char* block_advice = "keep one block, or add a realization column";

/// Blank or comment lines between two rows.
struct Gap {
  std::size_t row;  ///< the one below it
  bool marked;      ///< by two blank lines, or by a comment like one above the table
};

struct Table {
  enum class Naming { position, header, option };
  enum class Cells { words, real, complex };  ///< complex, even with no imaginary part
  Naming naming = Naming::position;
  bool row_numbers = false;  ///< the index is one that pandas or R has added, without a name

  /// [column]
  std::vector<Role> roles;
  std::vector<std::string> headings;  ///< empty without a header
  /// [column][row] NaN where a column that is not read has no number.
  std::vector<std::vector<std::complex<double>>> values;
  std::vector<Cells> cells;

  std::vector<std::size_t> lines;        ///< [row] empty for an array
  std::vector<std::int64_t> numbers{0};  ///< of the realizations, rising
  Sides shape;                           ///< that the coordinates make; empty without any
  std::vector<Gap> gaps;
  std::vector<std::string> warnings;

  [[nodiscard]] std::size_t rows() const { return values[0].size(); }
  [[nodiscard]] std::size_t sites() const { return rows() / numbers.size(); }
  [[nodiscard]] bool has(Role role) const { return has_role(roles, role); }
  [[nodiscard]] std::size_t column(Role role) const;
  [[nodiscard]] Values operator[](Role role) const { return values[column(role)]; }

  /// The message after "line 7: ", or "row 7: " for an array.
  template <class... T>
  [[nodiscard]] std::string at(std::size_t row, fmt::format_string<T...> text, T&&... parts) const {
    return (lines.empty() ? fmt::format("row {}: ", row + 1)
                          : fmt::format("line {}: ", lines[row])) +
           fmt::format(text, std::forward<T>(parts)...);
  }

  template <class... T>
  void warn(fmt::format_string<T...> text, T&&... parts) {
    warnings.push_back(fmt::format(text, std::forward<T>(parts)...));
  }
  /// For a likely misreading: an error, unless --columns was given or the columns are epsilon, q
  /// and p. Such tables have always been accepted, so they get a warning.
  void object(const std::string& message);
};

/// Sets the roles by `option`, or else by the headings, or else by the columns' number and cells.
/// Throws InputError if they are incomplete, or if an unknown heading may be what the table lacks.
void name_columns(Table& table, std::span<const Role> option);

/// Puts the rows in the order of their realizations, and then of their named coordinates or index.
/// Throws InputError unless each site has one row, and the coordinates fit the shape.
void place_rows(Table& table, const GivenShape& shape);

/// The different numbers of a column, rising.
std::vector<double> levels_of(Values values);

/// The first level whose step is over `factor` times that before it, or the reverse. Else 0.
std::size_t find_uneven(std::span<const double> levels, double factor);

}  // namespace ddnls::tables
