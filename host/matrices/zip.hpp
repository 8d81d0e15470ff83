#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls::matrices {

/// A zip archive as NumPy writes it: stored or deflated. It points into the file's bytes.
class ZipArchive {
 public:
  struct Member {
    std::string_view name;
    std::string_view packed;
    std::size_t size;
    std::size_t method;
    std::size_t checksum;
  };

  explicit ZipArchive(std::string_view bytes);

  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] bool has(std::string_view name) const;
  /// A member of more than `most` bytes is refused before any of it is unpacked.
  [[nodiscard]] std::string unpack(std::string_view name, std::size_t most) const;

 private:
  std::vector<Member> members_;
};

}  // namespace ddnls::matrices
