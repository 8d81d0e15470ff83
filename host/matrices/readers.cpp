#include "matrices/readers.hpp"

#include <fmt/format.h>

#include "model/limits.hpp"
#include "text/rows.hpp"

namespace ddnls::matrices {
namespace {

HoppingMatrix parse_any_kind(std::string_view bytes, std::int64_t placed) {
  if (bytes.starts_with(text::npy_magic)) return parse_dense_npy(bytes);
  if (bytes.starts_with(text::zip_magic)) return parse_npz(bytes);
  std::string decoded = text::decode(bytes);
  return is_matrix_market(decoded) ? parse_matrix_market(std::move(decoded))
                                   : parse_edge_list(decoded, placed);
}

/// Before it is read, which would take long and might not fit.
void refuse_huge(const std::filesystem::path& file) {
  constexpr std::uintmax_t largest = 80 * limits::entries;  // a long line for each
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(file, unknown);
  if (!unknown && size > largest) {
    throw InputError(fmt::format("{}: it has {} bytes, and the limit is {}",
                                 text::printable(file.string()), size, largest));
  }
}

}  // namespace

HoppingMatrix parse_matrix(std::string_view bytes, Positions positions) {
  HoppingMatrix matrix = parse_any_kind(bytes, positions.sites);
  if (positions.sites > 0 && positions.sites != matrix.sites) {
    throw InputError(fmt::format("it has {} sites, but the table of positions has {} rows",
                                 matrix.sites, positions.sites));
  }
  matrix.positions = std::move(positions.values);
  return matrix;
}

}  // namespace ddnls::matrices

namespace ddnls {

UnitCell read_cell(const std::filesystem::path& file) {
  matrices::refuse_huge(file);
  return text::parse_file(file, matrices::parse_cell);
}

HoppingMatrix read_matrix(const std::filesystem::path& file,
                          const std::filesystem::path& positions) {
  matrices::refuse_huge(file);
  matrices::refuse_huge(positions);
  matrices::Positions places;
  if (!positions.empty()) places = text::parse_file(positions, matrices::parse_positions);
  return text::parse_file(
      file,
      [&](std::string_view bytes) { return matrices::parse_matrix(bytes, std::move(places)); },
      text::Archives::accepted);
}

}  // namespace ddnls
