#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "matrices/arrays.hpp"
#include "matrices/readers.hpp"
#include "matrices/row_stream.hpp"

namespace ddnls::matrices {
namespace {

constexpr const char* positions_layout = "positions have a row for each site, and 1 to 3 columns";

Positions positions_of_array(const NumberArray& array) {
  const std::vector<std::size_t>& shape = array.shape();
  if (array.size() == 0 || shape.empty() || shape.size() > 2 || array.size() / shape[0] > 3) {
    throw InputError(fmt::format("the array has the shape ({}), but {}", fmt::join(shape, ", "),
                                 positions_layout));
  }
  Positions positions{static_cast<std::int64_t>(shape[0]), {}};
  for (std::size_t k = 0; k < array.size(); ++k) {
    const std::complex<double> value = array[k];
    if (!std::isfinite(value.real()) || value.imag() != 0) {
      throw InputError(fmt::format("the position [{}] is not a finite real number",
                                   k / (array.size() / shape[0])));
    }
    positions.values.push_back(value.real());
  }
  return positions;
}

}  // namespace

Positions parse_positions(std::string_view bytes) {
  if (bytes.starts_with(text::npy_magic)) return positions_of_array(NumberArray(bytes));
  const std::string decoded = text::decode(bytes);
  RowStream rows(decoded);
  const std::vector<std::string> headings = rows.start();
  const text::Row& row = rows.row();
  const std::size_t axes = row.cells.size();
  if (axes > 3) throw row.error(fmt::format("it has {} columns, but {}", axes, positions_layout));
  const std::string names = fmt::format("{}", fmt::join(headings, ","));
  const auto known = [](std::string_view name) {
    return text::is_among(name, "site node label x y z");
  };
  if (std::ranges::any_of(headings, known) && !text::is_among(names, "x x,y x,y,z"))
    throw InputError(
        fmt::format("its columns are {}, but must be x, x,y or x,y,z", text::excerpt(names)));
  Positions positions;
  do {
    if (row.cells.size() != axes)
      throw row.error(
          fmt::format("the first row has {} columns, and this one {}", axes, row.cells.size()));
    for (const std::string_view cell : row.cells) positions.values.push_back(rows.number(cell));
    ++positions.sites;
  } while (rows.next());
  return positions;
}

}  // namespace ddnls::matrices
