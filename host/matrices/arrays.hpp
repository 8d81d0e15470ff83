#pragma once

#include <cmath>

#include "tables/readers.hpp"
#include "text/decode.hpp"

namespace ddnls::matrices {

/// A .npy file of numbers or booleans, indexed in C's order. It points into the file's bytes.
class NumberArray {
 public:
  explicit NumberArray(std::string_view bytes) {
    if (!bytes.starts_with(text::npy_magic)) throw InputError("it holds no NumPy array");
    array_ = tables::parse_npy(bytes, tables::NpyUse::any);
    const tables::NpyField& field = array_.fields[0];
    if (array_.fields.size() > 1 || !field.name.empty() || field.kind == 'S' || field.kind == 'U')
      throw InputError("the array holds records or text, and not plain numbers");
  }

  [[nodiscard]] const std::vector<std::size_t>& shape() const { return array_.shape; }
  [[nodiscard]] std::size_t size() const { return array_.data.size() / array_.element_size; }
  std::complex<double> operator[](std::size_t k) const { return tables::npy_element(array_, k); }

  /// An element that serves as an index. The product of two cannot overflow.
  [[nodiscard]] std::int64_t whole(std::size_t k) const {
    const double value = (*this)[k].real();
    if (!(std::abs(value) < 0x1p31) || value != std::floor(value))
      throw InputError(fmt::format("{} is not a valid index", value));
    return static_cast<std::int64_t>(value);
  }

 private:
  tables::NpyArray array_;
};

}  // namespace ddnls::matrices
