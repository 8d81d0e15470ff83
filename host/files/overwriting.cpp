#include "files/overwriting.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>

#include "ddnls/error.hpp"
#include "files/hdf5.hpp"

namespace ddnls {

bool is_hdf5(const NamedFile& file) {
  if (file.is_stream()) return false;
  std::string start(h5::signature.size(), '\0');
  std::ifstream(file.path(), std::ios::binary).read(start.data(), std::ssize(start));
  return start == h5::signature;
}

void check_text_output(const Output& output) {
  if (is_hdf5(output.file)) {
    throw InputError(
        fmt::format("{}: {} is an HDF5 file, as results are, and text never replaces one; name "
                    "another file",
                    output.option, output.file.shown()));
  }
  check_writable(output.file, output.option);
}

void refuse_existing(const std::vector<Output>& outputs) {
  std::vector<std::string> found;
  for (const auto& [option, file] : outputs) {
    if (std::error_code error; file.is_stream() || !std::filesystem::exists(file.path(), error))
      continue;
    found.push_back(fmt::format("{}: {} exists{}", option, file.shown(),
                                is_hdf5(file) ? ", and may hold a result" : ""));
  }
  if (found.empty()) return;
  throw InputError(fmt::format("{}; add --force to overwrite {}", fmt::join(found, "; "),
                               found.size() == 1 ? "it" : "them all"));
}

}  // namespace ddnls
