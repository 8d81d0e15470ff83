#include "files/gear_log.hpp"

#include "gears/method_choice.hpp"
#include "model/linear_flow.hpp"

namespace ddnls {
namespace {

double tau_of(const Record& record, const Method& method) {
  return record.parameters.tau / static_cast<double>(method.substeps);
}

bool makes_sense(const Parameters& parameters, const Shift& gear) {
  const auto& [scheme, substeps, range] = gear.method;
  const auto& [first, sites] = gear.window;
  if (scheme < 0 || scheme >= std::ssize(schemes()) || substeps < 1 ||
      substeps > gears::most_substeps || sites < 1 || sites > parameters.sites - first)
    return false;
  // A range is the range of the longest step that it serves.
  const double tau = range / Lattice::hopping_radius;
  return gears::applies(parameters, gear.method, sites) &&
         tau <= longest_tau(schemes()[scheme], 0) &&
         linear_range(schemes()[scheme], tau, 0) == range;
}

}  // namespace

std::vector<Gear> list_gears(const Record& record, const Ensemble& ensemble) {
  std::vector<Gear> gears;
  for (std::size_t r = 0; r < ensemble.drives.size(); ++r) {
    for (const auto& [step, method, window] : ensemble.drives[r].shifts) {
      gears.push_back({record.realization[r], step, schemes()[method.scheme].name(),
                       tau_of(record, method), window.first + 1, window.sites});
    }
  }
  return gears;
}

GearColumns gear_columns(const Record& record, const Ensemble& ensemble) {
  GearColumns columns;
  for (std::size_t r = 0; r < ensemble.drives.size(); ++r) {
    for (const auto& [step, method, window] : ensemble.drives[r].shifts) {
      for (const auto& [name, value] : {std::pair{"owner", record.realization[r]},
                                        {"step", step},
                                        {"scheme", method.scheme},
                                        {"substeps", method.substeps},
                                        {"first_site", window.first + 1},
                                        {"sites", window.sites}})
        columns.counts.at(name).push_back(value);
      columns.reals.at("tau").push_back(tau_of(record, method));
      columns.reals.at("range").push_back(method.range);
    }
  }
  return columns;
}

std::optional<std::vector<Drive>> drives_from(const GearColumns& columns, const Record& record) {
  std::vector<Drive> drives;
  for (std::size_t row = 0; row < columns.reals.at("range").size(); ++row) {
    const auto at = [&](const char* name) { return columns.counts.at(name)[row]; };
    if (at("first_site") < 1) return std::nullopt;
    const Shift gear{at("step"),
                     {at("scheme"), at("substeps"), columns.reals.at("range")[row]},
                     {at("first_site") - 1, at("sites")}};
    // Each realization's gears begin at step 0.
    if (gear.step == 0) drives.emplace_back();
    if (drives.empty() || drives.size() > record.realization.size() ||
        at("owner") != record.realization[drives.size() - 1] ||
        !makes_sense(record.parameters, gear))
      return std::nullopt;
    drives.back().shifts.push_back(gear);
  }
  if (drives.size() != record.realization.size()) return std::nullopt;
  return drives;
}

}  // namespace ddnls
