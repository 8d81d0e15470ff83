#include "matrices/zip.hpp"

#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls::matrices {
namespace {

constexpr const char* damaged_zip = "the archive is damaged or cut short";

std::string_view slice(std::string_view bytes, std::size_t start, std::size_t size) {
  if (start > bytes.size() || size > bytes.size() - start) throw InputError(damaged_zip);
  return bytes.substr(start, size);
}

std::size_t little_endian(std::string_view bytes, std::size_t start, std::size_t size) {
  const std::string_view digits = slice(bytes, start, size);
  std::size_t value = 0;
  while (size > 0) value = value << 8U | static_cast<unsigned char>(digits[--size]);
  return value;
}

std::string inflated(std::string_view packed, std::size_t size) {
  constexpr std::size_t best_ratio = 1032;  // of the deflate format
  if (size / best_ratio > packed.size()) throw InputError(damaged_zip);
  std::string bytes(size, '\0');
  z_stream stream{};
  stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
  stream.avail_in = static_cast<uInt>(packed.size());
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data());
  stream.avail_out = static_cast<uInt>(size);
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const int status = inflate(&stream, Z_FINISH);
  inflateEnd(&stream);
  if (status != Z_STREAM_END || stream.avail_out != 0) throw InputError(damaged_zip);
  return bytes;
}

}  // namespace

// The offsets are those of PKWARE's end record, central directory and local headers.
ZipArchive::ZipArchive(std::string_view bytes) {
  const std::string_view end = slice(bytes, bytes.rfind("PK\x05\x06"), 22);
  std::size_t at = little_endian(end, 16, 4);
  for (std::size_t count = little_endian(end, 10, 2); count > 0; --count) {
    const std::string_view header = slice(bytes, at, 46);
    if (!header.starts_with("PK\x01\x02")) throw InputError(damaged_zip);
    const std::string_view name = slice(bytes, at + 46, little_endian(header, 28, 2));
    const std::size_t size = little_endian(header, 24, 4);
    const std::size_t local = little_endian(header, 42, 4);
    if (size == UINT32_MAX || local == UINT32_MAX)
      throw InputError("the archive has sizes of 64 bits, which no matrix within the limits needs");
    const std::size_t start =
        local + 30 + little_endian(bytes, local + 26, 2) + little_endian(bytes, local + 28, 2);
    members_.push_back({name, slice(bytes, start, little_endian(header, 20, 4)), size,
                        little_endian(header, 10, 2), little_endian(header, 16, 4)});
    at += 46 + name.size() + little_endian(header, 30, 2) + little_endian(header, 32, 2);
  }
}

bool ZipArchive::has(std::string_view name) const {
  return std::ranges::find(members_, name, &Member::name) != members_.end();
}

std::string ZipArchive::unpack(std::string_view name, std::size_t most) const {
  const auto member = std::ranges::find(members_, name, &Member::name);
  const std::string quoted = text::excerpt(name);
  if (member == members_.end()) throw InputError(fmt::format("the archive lacks {}", quoted));
  if (member->size > most) {
    throw InputError(fmt::format("{} unpacks to {} bytes, and the limit for it is {}", quoted,
                                 member->size, most));
  }
  if (member->method != 0 && member->method != Z_DEFLATED)
    throw InputError(fmt::format("{} is compressed in another way than NumPy's", quoted));
  std::string bytes =
      member->method == 0 ? std::string(member->packed) : inflated(member->packed, member->size);
  // A fuzzer's mutations would all end here.
#ifndef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  if (crc32(0, reinterpret_cast<const Bytef*>(bytes.data()), static_cast<uInt>(bytes.size())) !=
      member->checksum)
    throw InputError(damaged_zip);
#endif
  return bytes;
}

}  // namespace ddnls::matrices
