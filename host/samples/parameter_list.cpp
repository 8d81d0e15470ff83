#include "samples/parameter_list.hpp"

#include <fmt/core.h>

#include <optional>

namespace ddnls {

std::string NamedParameter::text() const {
  return std::visit([](const auto& x) { return fmt::format("{}", x); }, value);
}

std::vector<NamedParameter> list_parameters(const Parameters& parameters) {
  std::vector<NamedParameter> list;
  const auto add = [&](const char* name, const auto& value) { list.push_back({name, value}); };
  const auto add_if_set = [&](const char* name, const auto& value) {
    if (value) add(name, *value);
  };
  add("sites", parameters.sites);
  add_if_set("disorder", parameters.disorder);
  add("beta", parameters.beta);
  add("boundary", std::string(boundary_names[static_cast<int>(parameters.boundary)]));
  add_if_set("packet_width", parameters.packet_width);
  add_if_set("density", parameters.density);
  add("seed", parameters.seed);
  add("scheme", parameters.scheme.name());
  add("hopping", std::string(hopping_names[static_cast<int>(parameters.hopping)]));
  add("tau", parameters.tau);
  add_if_set("tolerance", parameters.tolerance);
  add("lyapunov", parameters.lyapunov);
  add_if_set("samples_per_decade", parameters.samples_per_decade);
  add_if_set("sample_every", parameters.sample_every);
  add("steps", parameters.steps);
  return list;
}

}  // namespace ddnls
