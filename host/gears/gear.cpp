#include "gears/gear.hpp"

#include <bit>

#include "cpu/way.hpp"
#include "model/geometry.hpp"

namespace ddnls::gears {

std::int64_t round_up_coarsely(std::int64_t x, int bits) {
  const int spare = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(x))) - bits;
  return round_up(x, std::int64_t{1} << std::max(0, spare));
}

Model window_model(const Parameters& parameters, const Region& window) {
  Model model = model_of(parameters);
  model.lattice = model.lattice.part(window);
  return model;
}

Program program_of(const Parameters& parameters, const Method& method, const Region& window) {
  Parameters own = on_lattice(parameters, lattice_of(parameters).part(window));
  own.scheme = schemes().at(method.scheme);
  own.tau = parameters.tau / static_cast<double>(method.substeps);
  return compile(own, method.range);
}

void leave(const Parameters& parameters, const Shift& gear, const Chain& whole, double floor,
           bool by_reference) {
  const Program program = program_of(parameters, gear.method, gear.window);
  const Lattice lattice = lattice_of(parameters);
  State copy = copy_of(lattice, whole, gear.window);
  cpu::take_way_out(program, chain_of(copy, 0), floor, by_reference);
  insert_waves(chain_of(copy, 0), lattice, whole, gear.window);
}

void enter(const Parameters& parameters, const Shift& gear, const Chain& window, double floor) {
  const Program program = program_of(parameters, gear.method, gear.window);
  cpu::take_way(cpu::chosen_target(), program, program.way_in, window, floor);
}

}  // namespace ddnls::gears
