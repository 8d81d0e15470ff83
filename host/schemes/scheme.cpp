#include "ddnls/scheme.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cctype>
#include <cmath>
#include <map>

#include "ddnls/error.hpp"
#include "model/limits.hpp"
#include "schemes/splits.hpp"

namespace ddnls {
namespace {

constexpr std::string_view automatic_name = "auto";

const Scheme& find_scheme(std::string_view name) {
  std::string key;
  for (const char c : name) {
    if (c == '_' || c == '[' || c == ']') continue;
    key += static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  }
  if (key == "SS4864") key = "SS864";
  static const Scheme automatic(std::string(automatic_name), {});
  if (key == "AUTO") return automatic;

  std::vector<std::string_view> names;
  for (const Scheme& scheme : schemes()) {
    if (scheme.name() == key) return scheme;
    names.push_back(scheme.name());
  }
  throw InputError(fmt::format("unknown scheme '{}'; the schemes are {}, or auto", name,
                               fmt::join(names, ", ")));
}

void check_consistency(const std::vector<Flow>& flows) {
  split_of(flows);
  std::map<char, double> sums;
  for (const Flow& flow : flows) {
    for (const char letter : constituents(flow.part)) sums[letter] += flow.coefficient;
  }
  for (const auto& [part, sum] : sums) {
    if (!(std::abs(sum - 1) <= 1e-12)) {
      throw InputError(fmt::format(
          "the coefficients of flow {} sum to {}, but must sum to 1 (within 1e-12)", part, sum));
    }
  }
}

}  // namespace

Scheme::Scheme() : Scheme("AEO6BM") { is_default_ = true; }

Scheme::Scheme(std::string_view name) : Scheme(find_scheme(name)) {}

Scheme::Scheme(std::string name, const std::vector<Flow>& flows, int order)
    : name_(std::move(name)), order_(order) {
  for (const Flow& flow : flows) {
    if (!(std::abs(flow.coefficient) <= limits::coefficient)) {
      throw InputError(fmt::format("flow {} has the coefficient {}; it must be between -{} and {}",
                                   static_cast<char>(flow.part), flow.coefficient,
                                   limits::coefficient, limits::coefficient));
    }
    if (!flows_.empty() && flows_.back().part == flow.part) {
      flows_.back().coefficient += flow.coefficient;
    } else {
      flows_.push_back(flow);
    }
    if (flows_.back().coefficient == 0) flows_.pop_back();
  }
  if (std::ssize(flows_) > limits::flows) {
    throw InputError(
        fmt::format("the scheme has {} flows; the limit is {}", flows_.size(), limits::flows));
  }
  if (name_ != automatic_name || !flows.empty()) check_consistency(flows_);
}

bool Scheme::keeps_norm() const {
  return !is_automatic(*this) && traits_of(split_of(flows_)).keeps_norm;
}

}  // namespace ddnls
