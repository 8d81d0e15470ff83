#include "files/same_run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "model/fingerprint.hpp"
#include "options/option_table.hpp"
#include "schemes/processing.hpp"

namespace ddnls {

std::vector<std::string> differences_of(const Parameters& a, const Parameters& b) {
  std::map<std::string, std::array<std::string, 2>> values;
  for (const std::size_t side : {0, 1}) {
    for (const NamedValue& parameter : list_parameters(side == 0 ? a : b))
      values[parameter.name][side] = parameter.text();
  }
  values.erase("steps");
  std::vector<std::string> differences;
  // A scheme is its flows and its processor, whatever its file was called.
  if (a.scheme.flows() == b.scheme.flows() && processing_of(a.scheme) == processing_of(b.scheme)) {
    values.erase("scheme");
  } else if (values["scheme"][0] == values["scheme"][1]) {
    differences.emplace_back("the flows of their scheme");
  }
  for (const auto& [name, pair] : values) {
    if (pair[0] == pair[1]) continue;
    differences.push_back(fmt::format("{} ({} and {})", name, pair[0].empty() ? "unset" : pair[0],
                                      pair[1].empty() ? "unset" : pair[1]));
  }
  return differences;
}

bool starts_alike(const Record& part, const Record& whole) {
  const std::vector<std::int64_t>& numbers = whole.realization;
  for (std::int64_t r = 0; r < part.realizations(); ++r) {
    const auto place = std::ranges::lower_bound(numbers, part.realization[r]);
    const Baseline& a = part.baseline[r];
    const Baseline& b = whole.baseline[place - numbers.begin()];
    if (!same_fingerprint(a.fingerprint, b.fingerprint)) return false;
    // The last bits of these sums depend on the hardware.
    if (std::abs(a.energy - b.energy) + std::abs(a.norm - b.norm) >
        1e-12 * (std::abs(a.energy) + a.norm))
      return false;
  }
  return true;
}

}  // namespace ddnls
