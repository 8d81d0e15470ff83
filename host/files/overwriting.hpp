#pragma once

// What a command may overwrite. docs/files.md gives the rules.

#include <string_view>
#include <vector>

#include "files/safe_file.hpp"

namespace ddnls {

/// A file to be written, and the option that names it.
struct Output {
  std::string_view option;
  NamedFile file;
};

/// Whether it is a regular file that begins as every result file does, even a damaged one.
bool is_hdf5(const NamedFile& file);

/// Throws InputError unless text can be written there. It never takes the place of a result.
void check_text_output(const Output& output);

/// For a command without --force. Throws an InputError that names every output that exists, so that
/// the user knows all that --force would overwrite.
void refuse_existing(const std::vector<Output>& outputs);

}  // namespace ddnls
