#include "tables/readers.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "tables/npy_header.hpp"

namespace ddnls::tables {
namespace {

double number_in(std::string_view bytes, const NpyField& field) {
  std::uint64_t bits = 0;
  for (std::size_t k = 0; k < bytes.size(); ++k)
    bits =
        bits << 8U | static_cast<unsigned char>(bytes[field.big_endian ? k : bytes.size() - 1 - k]);
  const std::size_t unused = 64 - 8 * bytes.size();
  if (field.kind == 'b') return bits != 0 ? 1 : 0;
  if (field.kind == 'u') return static_cast<double>(bits);
  if (field.kind == 'i')
    return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  return unused == 0 ? std::bit_cast<double>(bits)
                     : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
}

std::complex<double> field_in(std::string_view element, const NpyField& field) {
  const std::string_view bytes = element.substr(field.offset, field.size);
  if (field.kind != 'c') return number_in(bytes, field);
  return {number_in(bytes.substr(0, field.size / 2), field),
          number_in(bytes.substr(field.size / 2), field)};
}

/// Where the element lies that would be number `index` in C's order.
std::size_t place_of(const NpyArray& array, std::size_t index) {
  if (!array.fortran_order) return index;
  std::size_t place = 0;
  for (auto length = array.shape.rbegin(); length != array.shape.rend(); index /= *length++)
    place = place * *length + index % *length;
  return place;
}

}  // namespace

std::complex<double> npy_element(const NpyArray& array, std::size_t index) {
  return field_in(array.data.substr(place_of(array, index) * array.element_size), array.fields[0]);
}

Table read_npy_table(std::string_view bytes, std::span<const Role> option, const Sides& box) {
  const NpyArray array = parse_npy(bytes);
  const bool structured = !array.fields[0].name.empty();
  const auto refusal = [&](std::string_view reason) {
    return InputError(fmt::format(
        "the array has the shape ({}): {}. It must be (sites,), (sites, columns) or (realizations, "
        "sites, columns): for (columns, sites) save a.T, and for (realizations, sites) a[..., "
        "None]",
        fmt::join(array.shape, ", "), reason));
  };
  std::vector<std::size_t> shape = array.shape;
  // A box's own axes count as one of sites. An axis of columns may follow them.
  const auto end = shape.end() - (!structured && shape.size() > box.size() ? 1 : 0);
  if (box.size() > 1 && end - shape.begin() >= std::ssize(box) &&
      std::equal(box.begin(), box.end(), end - std::ssize(box)))
    *shape.erase(end - std::ssize(box), end - 1) = sites_in(box);
  if (structured || shape.size() == 1) shape.push_back(array.fields.size());
  if (shape.size() == 2) shape.insert(shape.begin(), 1);
  if (shape.size() != 3) throw refusal("that is no table");
  const std::size_t count = shape[0];
  const std::size_t sites = shape[1];
  const std::size_t width = shape[2];
  if (box.size() > 1 && sites % sites_in(box) != 0)
    throw refusal(fmt::format("--shape {} has other sides", fmt::join(box, "x")));
  if (!structured && option.empty() && width > sites)
    throw refusal("it has more columns than rows, and no --columns");

  Table table;
  for (std::size_t c = 0; c < width; ++c) {
    const NpyField& field = array.fields[structured ? c : 0];
    table.cells.push_back(field.kind == 'c' ? Table::Cells::complex : Table::Cells::real);
    if (structured) table.headings.push_back(field.name);
  }
  try {
    name_columns(table, option);
  } catch (const InputError& error) {
    if (structured) throw InputError(fmt::format("{}; see --columns", error.what()));
    throw refusal(error.what());
  }

  table.values.resize(width);
  for (std::size_t row = 0; row < count * sites; ++row) {
    for (std::size_t c = 0; c < width; ++c) {
      const std::size_t element = place_of(array, structured ? row : row * width + c);
      const std::complex<double> value = field_in(array.data.substr(element * array.element_size),
                                                  array.fields[structured ? c : 0]);
      if (is_read(table.roles[c]) && !(std::isfinite(value.real()) && std::isfinite(value.imag())))
        throw InputError(table.at(row, "column {} is not finite", c + 1));
      table.values[c].push_back(value);
    }
  }
  table.numbers.resize(count);
  std::iota(table.numbers.begin(), table.numbers.end(), 0);
  return table;
}

}  // namespace ddnls::tables
