#include <map>

#include "cpu/finishing.hpp"

#include "files/result_file.hpp"
#include "gears/gear.hpp"
#include "schemes/linear_flow.hpp"

namespace ddnls {

State finished_state(const Record& record, Ensemble ensemble, std::int64_t first) {
  const std::vector<GearHistory> histories = std::move(ensemble.histories);
  const std::vector<double> floors = ensemble.floor;
  const std::vector<double> zeros = record.zeros_of_floats();
  const double time = record.time_at(ensemble.step);
  if (record.by_reference) ensemble.sampled_step = -1;  // which `auto` did not sample by
  std::map<std::pair<bool, double>, Program> programs;  // by the bonds and the range
  State state =
      cpu::finished_state(std::move(ensemble), [&](std::int64_t r, const StateView& whole) {
        const auto [parameters, view] = alone(record.parameters, whole);
        if (!histories.empty())
          return gears::leave(parameters, histories[r].gear(), view, floors[r],
                              histories[r].memory.zero, time, record.by_reference);
        const double zero = zeros.empty() ? 0 : zeros[first + r];
        const std::pair key{model_of(parameters).bonds, linear_range(parameters, view, zero)};
        if (!programs.contains(key)) programs[key] = compile(parameters, key.second);
        gears::leave(programs[key], lattice_of(parameters), lattice_of(parameters).whole(), view,
                     floors[r], zero, time, record.by_reference);
      });
  state.model = model_options(record.parameters);
  return state;
}

}  // namespace ddnls
