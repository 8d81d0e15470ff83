#pragma once

#include <string_view>
#include <vector>

#include "matrices/entries.hpp"

namespace ddnls::matrices {

/// The lines of an edge list, as they are written.
struct Edges {
  std::vector<Entry> entries;      ///< with the labels as row and column
  std::vector<std::size_t> lines;  ///< [entry]
  std::size_t columns = 0;         ///< of the first line
  bool tuples = false;             ///< labels such as (0, 1) were replaced by their ranks
  bool certain = false;            ///< a header or networkx's notation shows that these are edges
};

/// From decoded text. There is at least one.
Edges parse_edges(std::string_view text);

}  // namespace ddnls::matrices
