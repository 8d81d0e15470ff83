#pragma once

// What the readers of all kinds of file do with the entries that they find.

#include <optional>
#include <span>

#include "ddnls/lattice.hpp"

namespace ddnls::matrices {

using Entry = HoppingMatrix::Entry;

/// One without entries. It refuses a shape that is not square, or is past the limit.
HoppingMatrix square_matrix(double rows, double columns);

/// Refuses a number of entries that is past the limit.
void check_entry_count(double count);

/// Leaves out a zero. It refuses a place outside the matrix, and a value that is not finite.
void add_entry(HoppingMatrix& matrix, std::int64_t row, std::int64_t column,
               std::complex<double> value);

/// For each entry off the diagonal, adds its image in the other triangle.
void mirror(HoppingMatrix& matrix, std::complex<double> (*image)(std::complex<double>));

/// An example of each way in which a pair of sites is listed, by the indices of the entries.
struct Pairing {
  using Two = std::pair<std::size_t, std::size_t>;
  std::optional<std::size_t> one_way;
  std::optional<Two> both_ways;
  std::optional<Two> repeated;  ///< in the same direction, or on the diagonal
};

Pairing find_pairing(std::span<const Entry> entries);

}  // namespace ddnls::matrices
