#include <map>

#include "cpu/finishing.hpp"
#include "cpu/way.hpp"
#include "files/result_file.hpp"
#include "gears/gear.hpp"
#include "model/linear_flow.hpp"

namespace ddnls {

State finished_state(const Record& record, Ensemble ensemble) {
  const Parameters& parameters = record.parameters;
  const std::vector<Drive> drives = std::move(ensemble.drives);
  const std::vector<double> floors = ensemble.floor;
  std::map<double, Program> by_range;
  return cpu::finished_state(std::move(ensemble), [&](std::int64_t r, const Chain& chain) {
    if (!drives.empty())
      return gears::leave(parameters, drives[r].gear(), chain, floors[r], record.by_reference());
    const double range = linear_range(parameters, chain);
    if (!by_range.contains(range)) by_range[range] = compile(parameters, range);
    cpu::take_way_out(by_range[range], chain, floors[r], record.by_reference());
  });
}

}  // namespace ddnls
