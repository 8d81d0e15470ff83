#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls::text {

inline constexpr std::string_view npy_magic = "\x93NUMPY";
inline constexpr std::string_view zip_magic = "PK\x03\x04";

/// Throws InputError if the bytes begin as an archive, a pickle, or a MATLAB or HDF5 file does.
void refuse_other_formats(std::string_view bytes);

enum class Archives { refused, accepted };

/// The bytes of a text file, a .npy file or a zip archive. Throws InputError with the cause.
std::string read_file(const std::filesystem::path& file, Archives archives = Archives::refused);

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or UTF-32 with any line ends. Typographic spaces
/// and minus signs become ASCII. Bytes of legacy code pages pass through: they can only be in
/// words.
std::string decode(std::string_view bytes);

std::vector<std::string_view> split_lines(std::string_view text);
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::string replaced(std::string_view text, std::string_view old, std::string_view fresh);

/// What lies between any of the `separators`, without empty words.
std::vector<std::string_view> split_words(std::string_view text, std::string_view separators);

/// Whether `word` is in a list with blanks between its words.
bool is_among(std::string_view word, std::string_view list);

/// Valid UTF-8 without control characters, which is safe on a terminal and in an attribute.
std::string printable(std::string_view text);

/// For a message: printable, shortened, and in quotes.
std::string excerpt(std::string_view text);

}  // namespace ddnls::text
