#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "fuzz/accepts.hpp"
#include "matrices/readers.hpp"
#include "text/decode.hpp"

namespace ddnls::test {

inline void check_entries(const HoppingMatrix& matrix) {
  for (const auto& [row, column, value] : matrix.entries) {
    if (std::min(row, column) < 0 || std::max(row, column) >= matrix.sites ||
        !std::isfinite(value.real()) || !std::isfinite(value.imag()))
      throw std::logic_error("a bad entry was accepted");
  }
}

/// As try_every_parser, for cells, matrices and positions.
inline int try_matrix_parsers(std::string_view bytes) {
  return accepts([&] { static_cast<void>(HoppingGraph(matrices::parse_cell(bytes))); }) +
         accepts([&] { matrices::parse_positions(bytes); }) +
         accepts([&] { check_entries(matrices::parse_matrix(bytes)); }) + accepts([&] {
           check_entries(matrices::parse_matrix(bytes, {4, {1, 2, 3, 4}}));
         });
}

}  // namespace ddnls::test
