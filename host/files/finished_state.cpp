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
  const auto take_way_out = [&](const Program& program, const Chain& chain, double floor) {
    if (record.by_reference())
      return cpu::take_reference_way(program, program.way_out, chain, floor);
    cpu::take_way(cpu::chosen_target(), program, program.way_out, chain, floor);
  };
  std::map<double, Program> by_range;
  return cpu::finished_state(std::move(ensemble), [&](std::int64_t r, const Chain& chain) {
    if (!drives.empty()) {
      const Shift& gear = drives[r].gear();
      return take_way_out(gears::program_of(parameters, gear.method, gear.window.sites),
                          chain.part(gear.window), floors[r]);
    }
    const double range = linear_range(parameters, chain);
    if (!by_range.contains(range)) by_range[range] = compile(parameters, range);
    take_way_out(by_range[range], chain, floors[r]);
  });
}

}  // namespace ddnls
