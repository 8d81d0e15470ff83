#include "model/model.hpp"

#include "ddnls/error.hpp"

namespace ddnls {

std::vector<int> Model::tables() const {
  std::vector<int> all;
  for (int t = 0; t < site_table::count; ++t) {
    if (t <= bond_axes() || Features(site_table::Index(t)).within(further_tables)) all.push_back(t);
  }
  return all;
}

Model model_of(const Parameters& parameters) {
  Model model{lattice_of(parameters),
              {parameters.beta, parameters.power},
              parameters.hopping_disorder != 0.0};
  if (!parameters.site_tables) return model;
  std::string unknown = ',' + *parameters.site_tables + ',';
  for (int t = site_table::further; t < site_table::count; ++t) {
    const std::string name = std::string(",") + site_tables[t].name + ',';
    if (!unknown.starts_with(name)) continue;
    unknown.erase(0, name.size() - 1);
    model.further_tables = model.further_tables | site_table::Index(t);
  }
  if (unknown != ",") throw InputError("site_tables names one that this ddnls does not know");
  return model;
}

std::optional<std::string> further_tables_in(const State& state) {
  std::optional<std::string> names;
  for (const StateArray& array : std::span(site_tables).subspan(site_table::further)) {
    if (!(state.*array.values).empty()) names = (names ? *names + ',' : "") + array.name;
  }
  return names;
}

}  // namespace ddnls
