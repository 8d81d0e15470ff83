#pragma once

// What read_cell and read_matrix do with the bytes of their files. Each throws InputError.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "ddnls/lattice.hpp"

namespace ddnls::matrices {

struct Positions {
  std::int64_t sites = 0;
  std::vector<double> values;  ///< [site, axis]
};

UnitCell parse_cell(std::string_view bytes);

/// From text or .npy.
Positions parse_positions(std::string_view bytes);

/// From any of the kinds below, told apart by their content.
HoppingMatrix parse_matrix(std::string_view bytes, Positions positions = {});

HoppingMatrix parse_dense_npy(std::string_view bytes);
HoppingMatrix parse_npz(std::string_view bytes);

/// These take decoded text.
bool is_matrix_market(std::string_view text);
HoppingMatrix parse_matrix_market(std::string text);
/// `placed` is the number of positions, or 0. A list does not state its number of sites.
HoppingMatrix parse_edge_list(std::string_view text, std::int64_t placed);

}  // namespace ddnls::matrices
