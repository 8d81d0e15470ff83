#pragma once

// Files that a kill, a full disk or a second process cannot spoil.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ddnls {

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int descriptor = -1) : descriptor_(descriptor) {}
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  [[nodiscard]] int get() const { return descriptor_; }
  explicit operator bool() const { return descriptor_ >= 0; }

 private:
  int descriptor_;
};

Descriptor open_file(const std::filesystem::path& file, int flags);

/// A file as the user has named it. Where the name leads is settled once, so that a later change of
/// the working directory or of a symbolic link does no harm. The file need not exist.
class NamedFile {
 public:
  NamedFile(const std::filesystem::path& name);  // NOLINT(google-explicit-constructor)

  /// A file in this folder.
  [[nodiscard]] NamedFile operator/(const std::string& file) const;

  [[nodiscard]] const std::filesystem::path& name() const { return name_; }
  /// The name, for a message.
  [[nodiscard]] std::string shown() const;
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] bool empty() const { return name_.empty(); }
  /// Whether it is "-", a pipe or a device: something that is written to, and never replaced.
  [[nodiscard]] bool is_stream() const { return stream_; }
  [[nodiscard]] bool is_standard_output() const { return name_ == "-" || name_ == "/dev/stdout"; }

 private:
  std::filesystem::path name_;
  std::filesystem::path path_;
  bool stream_ = false;
};

/// Throws InputError, naming `option`, unless the file can be written.
void check_writable(const NamedFile& file, std::string_view option);

/// The same for a file that cannot be a stream.
void check_replaceable(const NamedFile& file, std::string_view option);

/// Has `write` fill FILE.partial-XXXXXX, a name of this call's own, syncs that, and renames it to
/// FILE. On failure FILE is untouched. If `bytes` are not free on the disk, it fails before `write`
/// is called. `confirm` gets the finished file, and may throw at the last moment.
void replace_file(const NamedFile& file, std::int64_t bytes,
                  const std::function<void(const std::filesystem::path&)>& write,
                  const std::function<void(const std::filesystem::path&)>& confirm = {});

/// Unless it exists. Its name is durable then.
void create_folder(const NamedFile& folder);

/// Keeps what the file now holds as FILE.kept-XXXXXX, and returns that path.
std::filesystem::path keep_copy(const NamedFile& file);

/// Removes what killed calls of replace_file() have left. Only for the holder of the file's lock.
void remove_partial_files(const NamedFile& file);

/// Six letters and digits that no other process is likely to draw.
std::string random_word();

class WriteAbandoned : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Text that is written as it comes. "-" is standard output.
class TextOutput {
 public:
  /// When a signal interrupts a write, as to a full pipe, it throws WriteAbandoned unless
  /// `keep_waiting` agrees.
  explicit TextOutput(const NamedFile& file, std::function<bool()> keep_waiting = {});
  void write(std::string_view text) const;

 private:
  NamedFile file_;
  std::function<bool()> keep_waiting_;
  Descriptor descriptor_;
};

/// Has `write` fill a text file, which appears whole or not at all unless it is a stream.
void write_text_file(const NamedFile& file, const std::function<void(const TextOutput&)>& write);

}  // namespace ddnls
