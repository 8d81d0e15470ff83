#pragma once

// Complex numbers as NumPy, pandas, Fortran, C++, Julia, MATLAB and Mathematica write them.

#include <optional>
#include <string>
#include <string_view>

namespace ddnls::tables {

/// The text with "( 1 , 2 )", "1 + 2im" and the heading "|psi|" each made into a word without
/// blanks or delimiters, so that split_rows keeps it in one cell. Lines keep their numbers.
std::string join_complex_cells(std::string_view text);

/// Whether the cell is in a complex notation, judging by its ends only.
bool looks_complex(std::string_view cell);

/// Each is a number for parse_cell, or empty where the cell leaves that part out.
struct CellParts {
  std::string real;
  std::string imaginary;
};

/// The parts of a real or complex number, in the notation of any of those programs.
std::optional<CellParts> split_number(std::string_view cell);

}  // namespace ddnls::tables
