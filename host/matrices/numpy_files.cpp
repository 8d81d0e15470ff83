#include <fmt/format.h>
#include <fmt/ranges.h>

#include "matrices/arrays.hpp"
#include "matrices/entries.hpp"
#include "matrices/readers.hpp"
#include "matrices/zip.hpp"
#include "model/limits.hpp"

namespace ddnls::matrices {
namespace {

/// An array of an .npz file, with its bytes. It may hold up to `most` complex numbers.
struct Unpacked {
  Unpacked(const ZipArchive& zip, std::string_view name, std::int64_t most = limits::entries)
      : bytes(zip.unpack(name, 16 * most + 4096)), array(bytes) {}
  Unpacked(const Unpacked&) = delete;
  Unpacked& operator=(const Unpacked&) = delete;

  std::string bytes;
  NumberArray array;
};

void require_fit(bool fit) {
  if (!fit) throw InputError("its arrays do not fit each other, or its shape");
}

/// CSR and CSC are BSR with blocks of one entry.
void add_compressed(const ZipArchive& zip, const NumberArray& data, std::string_view format,
                    HoppingMatrix& matrix) {
  const Unpacked starts(zip, "indptr.npy", matrix.sites + 1);
  const Unpacked indices(zip, "indices.npy", std::ssize(data));
  const bool blocks = format == "bsr";
  require_fit(data.shape().size() == (blocks ? 3 : 1) && data.shape()[0] == indices.array.size());
  if (data.size() == 0) return;
  const auto height = static_cast<std::int64_t>(blocks ? data.shape()[1] : 1);
  const auto width = static_cast<std::int64_t>(blocks ? data.shape()[2] : 1);
  require_fit((std::ssize(starts.array) - 1) * height == matrix.sites &&
              starts.array.whole(0) == 0);
  for (std::int64_t outer = 0, k = 0; outer * height < matrix.sites; ++outer) {
    const std::int64_t end = starts.array.whole(outer + 1);
    require_fit(end >= k && end <= std::ssize(indices.array));
    for (; k < end; ++k) {
      for (std::int64_t i = 0; i < height * width; ++i) {
        std::int64_t row = outer * height + i / width;
        std::int64_t column = indices.array.whole(k) * width + i % width;
        if (format == "csc") std::swap(row, column);
        add_entry(matrix, row, column, data[k * height * width + i]);
      }
    }
  }
}

void add_coordinates(const ZipArchive& zip, const NumberArray& data, HoppingMatrix& matrix) {
  const std::size_t count = data.size();
  if (zip.has("coords.npy")) {
    const Unpacked both(zip, "coords.npy", std::ssize(data));
    require_fit(both.array.shape() == std::vector<std::size_t>{2, count});
    for (std::size_t k = 0; k < count; ++k)
      add_entry(matrix, both.array.whole(k), both.array.whole(count + k), data[k]);
    return;
  }
  const Unpacked rows(zip, "row.npy", std::ssize(data));
  const Unpacked columns(zip, "col.npy", std::ssize(data));
  require_fit(rows.array.size() == count && columns.array.size() == count);
  for (std::size_t k = 0; k < count; ++k)
    add_entry(matrix, rows.array.whole(k), columns.array.whole(k), data[k]);
}

/// data[k, column] lies on the diagonal offsets[k]. What falls outside the matrix is padding.
void add_diagonals(const ZipArchive& zip, const NumberArray& data, HoppingMatrix& matrix) {
  const Unpacked offsets(zip, "offsets.npy", 2 * matrix.sites);
  require_fit(data.shape().size() == 2 && data.shape()[0] == offsets.array.size());
  for (std::size_t k = 0; k < data.size(); ++k) {
    const auto column = static_cast<std::int64_t>(k % data.shape()[1]);
    const std::int64_t row = column - offsets.array.whole(k / data.shape()[1]);
    if (row >= 0 && std::max(row, column) < matrix.sites) add_entry(matrix, row, column, data[k]);
  }
}

}  // namespace

HoppingMatrix parse_dense_npy(std::string_view bytes) {
  const NumberArray array(bytes);
  const std::vector<std::size_t>& shape = array.shape();
  if (shape.size() != 2) {
    throw InputError(
        fmt::format("the array has the shape ({}), which is not square", fmt::join(shape, ", ")));
  }
  HoppingMatrix matrix =
      square_matrix(static_cast<double>(shape[0]), static_cast<double>(shape[1]));
  check_entry_count(static_cast<double>(array.size()));
  for (std::int64_t row = 0; row < matrix.sites; ++row) {
    for (std::int64_t column = 0; column < matrix.sites; ++column)
      add_entry(matrix, row, column, array[row * matrix.sites + column]);
  }
  matrix.reading = "a dense NumPy array";
  return matrix;
}

HoppingMatrix parse_npz(std::string_view bytes) {
  const ZipArchive zip(bytes);
  if (!zip.has("format.npy")) {
    if (zip.members().size() == 1 && zip.members()[0].name.ends_with(".npy"))
      return parse_dense_npy(Unpacked(zip, zip.members()[0].name).bytes);
    throw InputError(
        "it is an archive, but neither of scipy.sparse.save_npz nor of a single NumPy array");
  }
  // Three letters, as bytes or as UTF-32.
  std::string format(tables::parse_npy(zip.unpack("format.npy", 4096), tables::NpyUse::any).data);
  std::erase(format, '\0');
  if (!text::is_among(format, "csr csc bsr coo dia"))
    throw InputError(fmt::format("its format is {}; save H.tocsr()", text::excerpt(format)));
  const Unpacked shape(zip, "shape.npy", 2);
  if (shape.array.size() != 2) throw InputError("the array does not have two axes");
  HoppingMatrix matrix = square_matrix(shape.array[0].real(), shape.array[1].real());
  const Unpacked data(zip, "data.npy");
  check_entry_count(static_cast<double>(data.array.size()));
  matrix.entries.reserve(data.array.size());
  if (format == "coo") {
    add_coordinates(zip, data.array, matrix);
  } else if (format == "dia") {
    add_diagonals(zip, data.array, matrix);
  } else {
    add_compressed(zip, data.array, format, matrix);
  }
  matrix.reading = fmt::format("a SciPy {} matrix", format);
  return matrix;
}

}  // namespace ddnls::matrices
