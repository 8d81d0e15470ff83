#pragma once

// Keeps other processes off a result file, on any node of a cluster.
//
// The system's locks do not cross the nodes of every file system, but all of them create a file
// only once. So the lock is FILE.lock itself. It names its holder, who rewrites it at a steady
// beat. A lock is taken over once its holder is known to be dead: on the same machine because the
// system's lock on it has been lifted, and from another because the beat has stopped for a whole
// lease. A holder that was only suspended finds that out before it saves.

#include <chrono>
#include <filesystem>
#include <future>
#include <string>
#include <thread>

#include "files/safe_file.hpp"

namespace ddnls {

/// This machine, since it was last started.
std::string machine_identity();

struct LockTerms {
  std::chrono::milliseconds beat{5000};
  std::chrono::milliseconds lease{60000};
  std::string machine = machine_identity();
  bool system_locks =
      true;  ///< false is as between the nodes of a file system whose locks are local
};

class FileLock {
 public:
  /// Throws InputError if the file is in use. To tell, it may have to wait for up to a lease.
  explicit FileLock(const NamedFile& file, LockTerms terms = {});
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

  [[nodiscard]] bool held() const;
  /// If the lock is no longer ours, it gives the new file that was to take the result file's place
  /// a name of its own, and throws std::runtime_error.
  void confirm(const std::filesystem::path& partial) const;

 private:
  void beat(std::uint64_t count) const;
  /// Returns once the lock file that is there has gone, or has been removed as dead.
  void outlast_holder() const;

  NamedFile file_;
  std::filesystem::path path_;
  LockTerms terms_;
  std::string holder_;  ///< the first lines of the lock file
  Descriptor descriptor_;
  std::promise<void> release_;
  std::thread heart_;
};

}  // namespace ddnls
