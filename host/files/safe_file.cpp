#include "files/safe_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <random>
#include <utility>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

namespace fs = std::filesystem;

std::runtime_error write_failure(const NamedFile& file) {
  return std::runtime_error(fmt::format("cannot write {}: {}", file.shown(), std::strerror(errno)));
}

/// Where an absolute name leads, through symbolic links, whether or not the file exists.
fs::path resolve(fs::path target) {
  std::error_code error;
  for (int depth = 0; depth < 40 && fs::is_symlink(target, error); ++depth) {
    target = target.parent_path() / fs::read_symlink(target, error);
  }
  const fs::path canonical = fs::weakly_canonical(target, error);
  return error ? target : canonical;
}

constexpr std::string_view partial_mark = ".partial-";
constexpr std::size_t word_length = 6;

/// A new, empty file beside that one. Unlike mkstemp's, it has the usual permissions.
std::pair<fs::path, Descriptor> create_partial(const NamedFile& file) {
  for (;;) {
    fs::path partial = fs::path(file.path()) += std::string(partial_mark) + random_word();
    Descriptor descriptor = open_file(partial, O_WRONLY | O_CREAT | O_EXCL);
    if (descriptor || errno != EEXIST) return {std::move(partial), std::move(descriptor)};
  }
}

/// HDF5 copes badly with a failed write, so the space is tried for first.
void require_space(const Descriptor& descriptor, const NamedFile& file, std::int64_t bytes) {
  if (bytes == 0) return;
  const int status = ::posix_fallocate(descriptor.get(), 0, bytes);
  errno = status;
  if (status == ENOSPC || status == EFBIG || status == EDQUOT) throw write_failure(file);
}

/// Makes a new name durable. Some file systems cannot; either version of a file is whole.
void sync_name(const fs::path& path) {
  const Descriptor directory = open_file(path.parent_path(), O_RDONLY | O_DIRECTORY);
  if (directory) ::fsync(directory.get());
}

}  // namespace

Descriptor::Descriptor(Descriptor&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

Descriptor::~Descriptor() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

Descriptor open_file(const fs::path& file, int flags) {
  return Descriptor(::open(file.c_str(), flags | O_CLOEXEC, 0666));
}

std::string random_word() {
  constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz0123456789";
  std::random_device source;
  std::string word;
  while (word.size() < word_length) word += letters[source() % letters.size()];
  return word;
}

NamedFile::NamedFile(const fs::path& name) : name_(name) {
  if (name.empty()) return;
  std::error_code error;
  const fs::path absolute = fs::absolute(name, error);
  path_ = resolve(absolute);
  // A name such as /dev/fd/3 may stand for a file that has no other.
  const bool nameless = fs::exists(absolute, error) && !fs::exists(path_, error);
  if (nameless) path_ = absolute;
  stream_ = is_standard_output() || nameless || fs::is_other(path_, error);
}

NamedFile NamedFile::operator/(const std::string& file) const {
  NamedFile inner = *this;
  inner.name_ /= file;
  inner.path_ /= file;
  return inner;
}

std::string NamedFile::shown() const { return text::printable(name_.string()); }

void check_writable(const NamedFile& file, std::string_view option) {
  if (file.is_stream()) return;
  const auto refusal = [&](std::string_view reason) {
    return InputError(fmt::format("{}: cannot write {}: {}", option, file.shown(), reason));
  };
  std::error_code error;
  if (fs::is_directory(file.path(), error) || !file.name().has_filename())
    throw refusal("it is a directory");
  if (fs::exists(file.path(), error) && ::access(file.path().c_str(), W_OK) != 0)
    throw refusal(std::strerror(errno));
  // Permissions do not tell the whole story, so try.
  const auto [trial, descriptor] = create_partial(file);
  if (!descriptor) throw refusal(std::strerror(errno));
  ::unlink(trial.c_str());
}

void check_replaceable(const NamedFile& file, std::string_view option) {
  if (file.is_stream()) {
    throw InputError(
        fmt::format("{}: cannot write {}: it must be a regular file", option, file.shown()));
  }
  check_writable(file, option);
}

void replace_file(const NamedFile& file, std::int64_t bytes,
                  const std::function<void(const fs::path&)>& write,
                  const std::function<void(const fs::path&)>& confirm) {
  const fs::path& target = file.path();
  const auto [partial, descriptor] = create_partial(file);
  if (!descriptor) throw write_failure(file);
  try {
    require_space(descriptor, file, bytes);
    write(partial);
    struct stat old {};
    if (::stat(target.c_str(), &old) == 0) ::fchmod(descriptor.get(), old.st_mode & 0777U);
    if (::fsync(descriptor.get()) != 0) throw write_failure(file);
    if (confirm) confirm(partial);
    if (::rename(partial.c_str(), target.c_str()) != 0) throw write_failure(file);
  } catch (...) {
    ::unlink(partial.c_str());
    throw;
  }
  sync_name(target);
}

void create_folder(const NamedFile& folder) {
  if (::mkdir(folder.path().c_str(), 0777) == 0) return sync_name(folder.path());
  if (errno != EEXIST) throw write_failure(folder);
}

fs::path keep_copy(const NamedFile& file) {
  fs::path copy = file.path().string() + ".kept-" + random_word();
  std::error_code error;
  fs::create_hard_link(file.path(), copy, error);
  if (error) fs::copy_file(file.path(), copy);  // not every file system has hard links
  return copy;
}

void remove_partial_files(const NamedFile& file) {
  const fs::path& target = file.path();
  const std::string prefix = target.filename().string() + std::string(partial_mark);
  std::error_code error;
  for (fs::directory_iterator entry(target.parent_path(), error), end; entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename().string();
    // Release 1.0 had one name for all.
    if ((name.starts_with(prefix) && name.size() == prefix.size() + word_length) ||
        name + '-' == prefix)
      ::unlink(entry->path().c_str());
  }
}

TextOutput::TextOutput(const NamedFile& file, std::function<bool()> keep_waiting)
    : file_(file),
      keep_waiting_(std::move(keep_waiting)),
      descriptor_(file.is_standard_output()
                      ? Descriptor(::dup(STDOUT_FILENO))
                      : open_file(file.path(), O_WRONLY | O_CREAT | O_TRUNC)) {
  if (!descriptor_) throw write_failure(file_);
}

void TextOutput::write(std::string_view text) const {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor_.get(), text.data(), text.size());
    if (written < 0 && errno != EINTR) throw write_failure(file_);
    if (written > 0) text.remove_prefix(written);
    if (!text.empty() && keep_waiting_ && !keep_waiting_()) {
      throw WriteAbandoned(fmt::format("stopped while waiting to write {}", file_.shown()));
    }
  }
}

void write_text_file(const NamedFile& file, const std::function<void(const TextOutput&)>& write) {
  if (file.is_stream()) return write(TextOutput(file));
  replace_file(file, 0, [&](const fs::path& partial) { write(TextOutput(partial)); });
}

}  // namespace ddnls
