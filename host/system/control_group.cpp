#include "system/control_group.hpp"

#include <algorithm>
#include <fstream>
#include <iterator>
#include <set>
#include <sstream>
#include <string>
#include <vector>

namespace ddnls {
namespace {

/// No limit is written as "max" in version 2, and as -1 or a huge number in version 1.
void tighten(const std::filesystem::path& group, GroupLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
    if (double bytes = 0; std::ifstream(group / name) >> bytes)
      limits.bytes = std::min(limits.bytes, bytes);
  }
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0 && quota / period <= limits.cores) {
    limits.cores = quota / period;
    limits.cores_group = group;
  }
}

std::set<std::string> split_at_commas(const std::string& list) {
  std::set<std::string> words;
  std::istringstream stream(list);
  for (std::string word; std::getline(stream, word, ',');) words.insert(word);
  return words;
}

/// The kernel writes a blank or a backslash in a mount's paths as three octal digits: \040.
std::string unescaped(std::string text) {
  for (auto at = text.find('\\'); at != std::string::npos && at + 3 < text.size();
       at = text.find('\\', at + 1)) {
    const int code = (text[at + 1] - '0') * 64 + (text[at + 2] - '0') * 8 + (text[at + 3] - '0');
    text.replace(at, 4, 1, static_cast<char>(code));
  }
  return text;
}

/// Where a group's files are.
struct Place {
  std::filesystem::path mount;
  std::filesystem::path group;  ///< below the mount
};

/// The mounts that show a group of the hierarchy with those controllers, or else the usual place.
std::vector<Place> places_of(const std::filesystem::path& root, const std::string& controllers,
                             const std::filesystem::path& group) {
  const std::set<std::string> wanted = split_at_commas(controllers);
  std::vector<Place> places;
  // Lines are "id parent device top mount options... - type source controllers". `top` is the group
  // that the mount shows, which in a container is the container's.
  std::ifstream lines(root / "proc/self/mountinfo");
  for (std::string line; std::getline(lines, line);) {
    std::istringstream stream(line);
    const std::vector<std::string> fields{std::istream_iterator<std::string>(stream), {}};
    const auto dash = std::ranges::find(fields, "-");
    if (dash - fields.begin() < 6 || fields.end() - dash < 3) continue;
    if (dash[1] != (wanted.empty() ? "cgroup2" : "cgroup")) continue;
    const std::set<std::string> held = split_at_commas(fields.back());
    if (!std::includes(held.begin(), held.end(), wanted.begin(), wanted.end())) continue;
    const std::filesystem::path below = group.lexically_relative(unescaped(fields[3]));
    if (below.empty() || *below.begin() == "..") continue;
    places.push_back({root / unescaped(fields[4]).substr(1), below == "." ? "" : below});
  }
  if (places.empty())
    places.push_back({root / "sys/fs/cgroup" / controllers, group.relative_path()});
  return places;
}

}  // namespace

GroupLimits group_limits(const std::filesystem::path& root) {
  GroupLimits limits;
  // Lines are "0::/path" for version 2, and such as "3:cpu,cpuacct:/path" for version 1.
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(lines, number, ':') &&
                                              std::getline(lines, controllers, ':') &&
                                              std::getline(lines, path);) {
    for (auto [mount, group] : places_of(root, controllers, path)) {
      for (;; group = group.parent_path()) {
        tighten(mount / group, limits);
        if (group.empty()) break;
      }
    }
  }
  return limits;
}

}  // namespace ddnls
