#include "mpi/rank_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

namespace ddnls::mpi {

std::string describe_ranks(std::span<const std::string> engines) {
  std::vector<std::string> parts;
  for (auto kind = engines.begin(); kind != engines.end(); ++kind) {
    if (std::find(engines.begin(), kind, *kind) != kind) continue;
    std::vector<std::string> runs;
    for (auto first = kind; first != engines.end();) {
      const auto end =
          std::find_if(first, engines.end(), [&](const std::string& e) { return e != *kind; });
      runs.push_back(std::to_string(first - engines.begin()));
      if (end - first > 1) runs.back() += fmt::format("-{}", end - engines.begin() - 1);
      first = std::find(end, engines.end(), *kind);
    }
    parts.push_back(fmt::format("rank{} {}: {}",
                                std::count(kind, engines.end(), *kind) > 1 ? "s" : "",
                                fmt::join(runs, ", "), *kind));
  }
  return fmt::format("{}", fmt::join(parts, "; "));
}

std::optional<std::string> mixed_hardware(std::span<const std::string> engines) {
  const auto on_cpu = [](const std::string& engine) { return !engine.starts_with("cuda"); };
  const auto count = std::ranges::count_if(engines, on_cpu);
  if (count == 0 || count == std::ssize(engines)) return std::nullopt;
  const auto first = std::ranges::find_if(engines, on_cpu);
  return fmt::format(
      "{} of the {} ranks are not on a GPU, and the others may have to wait for them; rank {} has "
      "{}",
      count, engines.size(), first - engines.begin(), *first);
}

}  // namespace ddnls::mpi
