#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls::tables {

/// One number of an array's element.
struct NpyField {
  std::string name;  ///< empty unless the array is structured
  char kind;         ///< f, c, i or u; or b, S or U
  std::size_t size;  ///< in bytes
  bool big_endian;
  std::size_t offset;
};

struct NpyArray {
  std::vector<NpyField> fields;
  std::size_t element_size = 0;
  std::vector<std::size_t> shape;
  bool fortran_order = false;
  std::string_view data;  ///< exactly as long as the shape says
};

/// A table has numbers, and at least one. Any other array may be empty, or hold booleans or a word.
enum class NpyUse { table, any };

/// From the bytes of a file that begins with npy_magic.
NpyArray parse_npy(std::string_view bytes, NpyUse use = NpyUse::table);

}  // namespace ddnls::tables
