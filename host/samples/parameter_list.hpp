#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "ddnls/result.hpp"

namespace ddnls {

// The names of each enumeration's values, in their order.
inline constexpr std::array<std::string_view, 2> boundary_names{"fixed", "periodic"};
inline constexpr std::array<std::string_view, 2> hopping_names{"banded", "dense"};
inline constexpr std::array<std::string_view, 4> backend_names{"auto", "cpu", "cuda", "reference"};
inline constexpr std::array<std::string_view, 3> kernel_names{"auto", "fused", "elementwise"};

struct NamedParameter {
  std::string name;
  std::variant<bool, std::int64_t, std::uint64_t, double, std::string> value;

  [[nodiscard]] std::string text() const;
};

/// The parameters that are set, under the names that result files and Python give them.
std::vector<NamedParameter> list_parameters(const Parameters& parameters);

}  // namespace ddnls
