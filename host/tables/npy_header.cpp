#include "tables/npy_header.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "ddnls/error.hpp"
#include "text/decode.hpp"
#include "text/numbers.hpp"

namespace ddnls::tables {
namespace {

constexpr const char* damaged_npy = "the header of the .npy file is damaged";

/// Takes the next quoted string off `rest`.
std::string_view take_string(std::string_view& rest) {
  const std::size_t open = rest.find_first_of("'\"");
  const std::size_t close = open < rest.size() ? rest.find(rest[open], open + 1) : open;
  if (close >= rest.size()) throw InputError(damaged_npy);
  const std::string_view text = rest.substr(open + 1, close - open - 1);
  rest = text::trim(rest.substr(close + 1));
  return text;
}

/// The header from the value of a key on.
std::string_view after_key(std::string_view header, std::string_view key) {
  for (const char quote : {'\'', '"'}) {
    const std::size_t at = header.find(fmt::format("{0}{1}{0}:", quote, key));
    if (at != std::string_view::npos) return text::trim(header.substr(at + key.size() + 3));
  }
  throw InputError(damaged_npy);
}

void add_field(NpyArray& array, std::string_view name, std::string_view type, NpyUse use) {
  const std::string_view code = type.substr(std::min<std::size_t>(1, type.size()));
  if (code.starts_with('O')) {
    throw InputError(
        "the array holds pickled Python objects; save one array of numbers, as np.column_stack "
        "makes it");
  }
  const std::uint64_t size = code.empty() ? 0 : text::parse_count(code.substr(1)).value_or(0);
  const bool padding = name.empty() && code.starts_with('V') && size < 64 && !array.fields.empty();
  const bool other = use == NpyUse::any && text::is_among(code, "b1 S3 U3");
  if (!padding && !other && !text::is_among(code, "f4 f8 c8 c16 i1 i2 i4 i8 u1 u2 u4 u8")) {
    throw InputError(
        fmt::format("the array has the type {}; convert it with astype(float) or astype(complex)",
                    text::excerpt(type)));
  }
  if (std::string_view("<>|").find(type[0]) == std::string_view::npos)
    throw InputError(damaged_npy);
  if (!padding)
    array.fields.push_back({std::string(name), code[0], size, type[0] == '>', array.element_size});
  array.element_size += code[0] == 'U' ? 4 * size : size;
}

/// '<f8', or [('epsilon', '<f8'), ('psi', '<c16')]
void read_fields(std::string_view rest, NpyArray& array, NpyUse use) {
  if (!rest.starts_with('[')) return add_field(array, "", take_string(rest), use);
  while (!rest.starts_with(']')) {
    const std::string_view name = take_string(rest);
    const std::string_view type = take_string(rest);
    if (!rest.starts_with(')'))
      throw InputError(fmt::format("the field {} is not a single number", text::excerpt(name)));
    add_field(array, name, type, use);
    rest.remove_prefix(1);
  }
}

}  // namespace

NpyArray parse_npy(std::string_view bytes, NpyUse use) {
  constexpr const char* cut_short = "the .npy file is cut short";
  if (bytes.size() < 12) throw InputError(cut_short);
  const auto byte = [&](std::size_t i) -> std::size_t {
    return static_cast<unsigned char>(bytes[i]);
  };
  if (byte(6) < 1 || byte(6) > 3)
    throw InputError(fmt::format("it is a .npy file of version {}; 1 to 3 are read", byte(6)));
  const std::size_t start = byte(6) == 1 ? 10 : 12;
  std::size_t length = 0;
  for (std::size_t i = start; i > 8; --i) length = length << 8U | byte(i - 1);
  if (length > bytes.size() - start) throw InputError(cut_short);
  const std::string_view header = bytes.substr(start, length);

  NpyArray array;
  array.data = bytes.substr(start + length);
  read_fields(after_key(header, "descr"), array, use);
  const std::string_view order = after_key(header, "fortran_order");
  array.fortran_order = order.starts_with("True");
  const std::string_view shape = after_key(header, "shape");
  if (!(array.fortran_order || order.starts_with("False")) || !shape.starts_with('('))
    throw InputError(damaged_npy);
  std::size_t size = array.element_size;
  for (const std::string_view word : text::split_words(shape.substr(0, shape.find(')')), "(, L")) {
    const std::optional<std::uint64_t> extent = text::parse_count(word);
    if (!extent) throw InputError(damaged_npy);
    if (*extent == 0 && use == NpyUse::table) throw InputError("the array is empty");
    if (size > 0 && *extent > array.data.size() / size) throw InputError(cut_short);
    size *= *extent;
    array.shape.push_back(*extent);
  }
  if (size > array.data.size()) throw InputError(cut_short);
  if (size < array.data.size()) {
    throw InputError(
        "more follows the array, as when np.save is called twice on one file; save one array, as "
        "np.column_stack makes it");
  }
  return array;
}

}  // namespace ddnls::tables
