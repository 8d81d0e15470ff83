#include "files/file_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

std::string content_of(const Descriptor& descriptor) {
  std::array<char, 512> buffer{};
  const ssize_t length = ::pread(descriptor.get(), buffer.data(), buffer.size(), 0);
  return {buffer.data(), length > 0 ? static_cast<std::size_t>(length) : 0};
}

/// Opening a file anew makes NFS ask its server.
std::string content_of(const std::filesystem::path& file) {
  return content_of(open_file(file, O_RDONLY));
}

/// How long ago a file was written, by the clock of its file system, which need not be ours.
std::chrono::seconds age_of(const Descriptor& descriptor, const std::filesystem::path& beside) {
  const std::filesystem::path probe = beside.string() + random_word();
  const Descriptor fresh = open_file(probe, O_WRONLY | O_CREAT | O_EXCL);
  struct stat now {};
  struct stat then {};
  const bool known = ::fstat(fresh.get(), &now) == 0 && ::fstat(descriptor.get(), &then) == 0;
  if (fresh) ::unlink(probe.c_str());
  return std::chrono::seconds(known ? std::max<std::int64_t>(now.st_mtime - then.st_mtime - 1, 0)
                                    : 0);
}

}  // namespace

std::string machine_identity() {
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  return fmt::format("{} {}", host.data(), boot);
}

FileLock::FileLock(const NamedFile& file, LockTerms terms)
    : file_(file),
      path_(file.path().string() + ".lock"),
      terms_(std::move(terms)),
      holder_(fmt::format("{}\n{} {}\n", terms_.machine, ::getpid(), random_word())) {
  while (!(descriptor_ = open_file(path_, O_RDWR | O_CREAT | O_EXCL))) {
    if (errno != EEXIST) {
      throw InputError(fmt::format("cannot write {}: {}", text::printable(path_.string()),
                                   std::strerror(errno)));
    }
    outlast_holder();
  }
  // A rival holds the system's lock only for a look.
  if (terms_.system_locks) ::flock(descriptor_.get(), LOCK_EX);
  beat(0);
  remove_partial_files(file);
  heart_ = std::thread([this, released = release_.get_future()] {
    for (std::uint64_t count = 1; released.wait_for(terms_.beat) == std::future_status::timeout;
         ++count)
      beat(count);
  });
}

FileLock::~FileLock() {
  release_.set_value();
  heart_.join();
  if (held()) ::unlink(path_.c_str());
}

void FileLock::beat(std::uint64_t count) const {
  const std::string content = fmt::format("{}{}\n", holder_, count);
  if (::pwrite(descriptor_.get(), content.data(), content.size(), 0) > 0)
    ::fsync(descriptor_.get());
}

bool FileLock::held() const {
  // By identity, not content: SMB lets no second descriptor read a locked file.
  const Descriptor named = open_file(path_, O_RDONLY);
  struct stat there {};
  struct stat own {};
  return ::fstat(named.get(), &there) == 0 && ::fstat(descriptor_.get(), &own) == 0 &&
         there.st_ino == own.st_ino;
}

void FileLock::confirm(const std::filesystem::path& partial) const {
  if (held()) return;
  const std::filesystem::path rescued = file_.path().string() + ".rescued-" + random_word();
  const bool kept = ::rename(partial.c_str(), rescued.c_str()) == 0;
  throw std::runtime_error(
      fmt::format("{} has been removed or taken over by another ddnls process, so this one leaves "
                  "{} as it is{}",
                  text::printable(path_.filename().string()), file_.shown(),
                  kept ? "; its own state is in " + text::printable(rescued.string()) : ""));
}

void FileLock::outlast_holder() const {
  const auto in_use = [&](const std::string& content) {
    const std::string host = text::printable(content.substr(0, content.find(' ')));
    return InputError(fmt::format("{} is in use by another ddnls process{}", file_.shown(),
                                  host.empty() ? "" : ", on " + host));
  };
  std::string content;
  std::chrono::milliseconds patience{};
  {
    // NFS locks only what is open for writing, but another user's lock file may be read-only.
    Descriptor theirs = open_file(path_, O_RDWR | O_NOFOLLOW);
    if (!theirs) theirs = open_file(path_, O_RDONLY | O_NOFOLLOW);
    if (!theirs && errno == ENOENT) return;
    if (!theirs && errno != ELOOP) throw in_use("");
    content = content_of(theirs);
    const bool lifted = terms_.system_locks && ::flock(theirs.get(), LOCK_EX | LOCK_NB) == 0;
    if (terms_.system_locks && !lifted && errno == EWOULDBLOCK) throw in_use(content);
    if (!lifted || !content.starts_with(terms_.machine + '\n')) {
      // An empty one is being made, or was left by release 1.0.
      patience = (content.empty() ? terms_.beat : terms_.lease) - age_of(theirs, path_);
    }
  }
  const auto end = std::chrono::steady_clock::now() + patience;
  for (;;) {
    const std::string now = content_of(path_);
    if (now != content && now.empty()) return;
    if (now != content) throw in_use(now);
    if (std::chrono::steady_clock::now() >= end) break;
    std::this_thread::sleep_for(terms_.beat / 20);
  }
  // Should two remove it at once, the one whose new lock goes with it fails to confirm.
  if (::unlink(path_.c_str()) != 0 && errno != ENOENT) {
    throw InputError(fmt::format("cannot remove the stale {}: {}", text::printable(path_.string()),
                                 std::strerror(errno)));
  }
}

}  // namespace ddnls
