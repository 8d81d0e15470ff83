#include "text/decode.hpp"

#include <fmt/format.h>
#include <utf8.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "ddnls/error.hpp"

namespace ddnls::text {
namespace {

using namespace std::string_view_literals;

/// From code units of 2 or 4 bytes.
std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  if (bytes.size() % width != 0) throw InputError("the file ends in the middle of a character");
  std::u32string units;
  for (std::size_t i = 0; i < bytes.size(); i += width) {
    char32_t unit = 0;
    for (std::size_t k = 0; k < width; ++k) {
      unit = unit << 8U | static_cast<unsigned char>(bytes[i + (big_endian ? k : width - 1 - k)]);
    }
    units += unit;
  }
  std::string result;
  try {
    if (width == 2) {
      utf8::utf16to8(units.begin(), units.end(), std::back_inserter(result));
    } else {
      utf8::utf32to8(units.begin(), units.end(), std::back_inserter(result));
    }
  } catch (const utf8::exception&) {
    throw InputError(fmt::format("the file is not valid UTF-{}", 8 * width));
  }
  return result;
}

std::string to_utf8(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return from_wide(bytes, 4, false);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return from_wide(bytes, 4, true);
  if (bytes.starts_with("\xFF\xFE")) return from_wide(bytes, 2, false);
  if (bytes.starts_with("\xFE\xFF")) return from_wide(bytes, 2, true);
  // Without a mark, UTF-16 shows by the zero byte of its first ASCII character.
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
    return from_wide(bytes, 2, bytes[0] == 0);
  return std::string(bytes);
}

}  // namespace

void refuse_other_formats(std::string_view bytes) {
  constexpr std::pair<std::string_view, std::string_view> formats[] = {
      {zip_magic, "a zip archive, such as .npz or .xlsx; save one array with np.save, or CSV"},
      {"\x1F\x8B", "compressed; unpack it with gunzip"},
      {"MATLAB 5.0 MAT-file", "a .mat file; save the table with writematrix"},
      {"MATLAB 7.3 MAT-file", "a .mat file; save the table with writematrix"},
      {"\x89HDF", "HDF5; save the table as text or .npy, or for a result file see `ddnls export`"},
      {"\x80\x02", "a pickle; save the array with np.save"},
      {"\x80\x03", "a pickle; save the array with np.save"},
      {"\x80\x04", "a pickle; save the array with np.save"},
      {"\x80\x05", "a pickle; save the array with np.save"}};
  for (const auto& [magic, what] : formats) {
    if (bytes.starts_with(magic))
      throw InputError(fmt::format("it is not a text file, but {}", what));
  }
}

std::string read_file(const std::filesystem::path& file, Archives archives) {
  const auto failure = [] {
    return InputError(fmt::format("cannot read it: {}", std::strerror(errno)));
  };
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> stream(std::fopen(file.c_str(), "rb"), close);
  if (!stream) throw failure();
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), stream.get())) {
    const std::string_view piece(buffer.data(), count);
    const std::string_view start = bytes.empty() ? piece : bytes;
    const bool binary = start.starts_with(npy_magic) ||
                        (archives == Archives::accepted && start.starts_with(zip_magic));
    if (bytes.empty() && !binary) refuse_other_formats(piece);
    // No encoding of text has eight zero bytes in a row; this ends the reading of a large binary.
    if (!binary && piece.find("\0\0\0\0\0\0\0\0"sv) != std::string_view::npos) {
      throw InputError("it is not a text file");
    }
    bytes += piece;
  }
  if (std::ferror(stream.get()) != 0) throw failure();
  return bytes;
}

std::string decode(std::string_view bytes) {
  constexpr std::pair<std::string_view, std::string_view> replacements[] = {
      {"\r\r\n", "\n"}, {"\r\n", "\n"},  {"\r", "\n"},    {"\x1A", ""},    {"\uFEFF", ""},
      {"\u200B", ""},   {"\u00A0", " "}, {"\u202F", " "}, {"\u2009", " "}, {"\u2212", "-"}};
  const std::string raw = to_utf8(bytes);
  if (raw.find('\0') != std::string::npos) throw InputError("it is not a text file");
  std::string result;
  result.reserve(raw.size());
  for (std::string_view rest = raw; !rest.empty();) {
    const auto run = std::ranges::find_if(rest, [](char c) { return c < ' ' || c > '~'; });
    result.append(rest.begin(), run);
    rest.remove_prefix(run - rest.begin());
    // A terminal's colour code could hide a header.
    if (rest.starts_with("\x1B[")) {
      const std::size_t end = rest.find_first_not_of("0123456789;", 2);
      if (end < rest.size() && rest[end] == 'm') {
        rest.remove_prefix(end + 1);
        continue;
      }
    }
    const bool plain = rest.empty() || rest[0] == '\n' || rest[0] == '\t';
    const auto* const match =
        plain ? std::end(replacements) : std::ranges::find_if(replacements, [&](const auto& entry) {
          return rest.starts_with(entry.first);
        });
    const bool found = match != std::end(replacements);
    result += found ? match->second : rest.substr(0, 1);
    rest.remove_prefix(found ? match->first.size() : std::min<std::size_t>(rest.size(), 1));
  }
  return result;
}

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    lines.push_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\f\v";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string replaced(std::string_view text, std::string_view old, std::string_view fresh) {
  std::string result;
  for (std::size_t at = text.find(old); at != std::string_view::npos; at = text.find(old)) {
    result.append(text.substr(0, at)).append(fresh);
    text.remove_prefix(at + old.size());
  }
  return result.append(text);
}

std::vector<std::string_view> split_words(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> words;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of(separators), text.size());
    if (end > 0) words.push_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return words;
}

bool is_among(std::string_view word, std::string_view list) {
  while (!list.empty()) {
    const std::size_t end = std::min(list.find(' '), list.size());
    if (list.substr(0, end) == word) return true;
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return false;
}

std::string printable(std::string_view text) {
  std::string result;
  for (std::string_view rest = text; !rest.empty();) {
    const auto valid = utf8::find_invalid(rest.begin(), rest.end()) - rest.begin();
    result += rest.substr(0, valid);
    if (valid < std::ssize(rest)) result += '?';
    rest.remove_prefix(std::min<std::size_t>(valid + 1, rest.size()));
  }
  std::replace_if(
      result.begin(), result.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return result;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 60;
  return fmt::format("'{}{}'", printable(text.substr(0, longest)),
                     text.size() > longest ? "..." : "");
}

}  // namespace ddnls::text
