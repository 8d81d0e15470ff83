#pragma once

// The group /gears of a result file: what each realization used under `--scheme auto`, and when.

#include <map>
#include <optional>

#include "ddnls/result.hpp"
#include "engine/gear.hpp"
#include "files/result_file.hpp"

namespace ddnls {

/// The histories that are reported and stored. The gear of a fixed step follows from the
/// parameters.
inline std::span<const GearHistory> steered(const Record& record, const Ensemble& ensemble) {
  return std::span(ensemble.histories)
      .first(is_automatic(record.parameters.scheme) ? ensemble.size() : 0);
}

/// As Result has them.
std::vector<Gear> list_gears(const Record& record, const Ensemble& ensemble);

/// The columns of /gears, with one row for each gear of each realization. That is its "owner",
/// since xarray reserves "realization" for the axis.
struct GearColumns {
  /// Without rows. A box adds the sides of its windows, and a run that may take floats the bits of
  /// its numbers.
  explicit GearColumns(const Parameters& parameters);

  std::map<std::string, std::vector<std::int64_t>> counts{{"owner", {}},      {"step", {}},
                                                          {"scheme", {}},     {"substeps", {}},
                                                          {"first_site", {}}, {"sites", {}}};
  std::map<std::string, std::vector<double>> reals{{"tau", {}}, {"range", {}}};
};

GearColumns gear_columns(const Record& record, const Ensemble& ensemble);

/// The inverse, without the memories. Nothing if the columns make no sense for that run.
std::optional<std::vector<GearHistory>> histories_from(const GearColumns& columns,
                                                       const Record& record, State& state);

}  // namespace ddnls
