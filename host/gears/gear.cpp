#include "gears/gear.hpp"

#include <bit>

#include "cpu/way.hpp"
#include "model/geometry.hpp"

namespace ddnls::gears {

std::int64_t round_up_coarsely(std::int64_t x, int bits) {
  const int spare = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(x))) - bits;
  return round_up(x, std::int64_t{1} << std::max(0, spare));
}

Model window_model(const Parameters& parameters, std::int64_t sites) {
  Model model = model_of(parameters);
  model.lattice = model.lattice.stretch(sites);
  return model;
}

Program program_of(const Parameters& parameters, const Method& method, std::int64_t sites) {
  Parameters own = parameters;
  const Lattice lattice = window_model(parameters, sites).lattice;
  own.sites = lattice.sites;
  own.boundary = lattice.boundary;
  own.scheme = schemes().at(method.scheme);
  own.tau = parameters.tau / static_cast<double>(method.substeps);
  return compile(own, method.range);
}

void enter(const Parameters& parameters, const Method& method, const Chain& window, double floor) {
  const Program program = program_of(parameters, method, window.sites);
  cpu::take_way(cpu::chosen_target(), program, program.way_in, window, floor);
}

void leave(const Parameters& parameters, const Method& method, const Chain& window, double floor) {
  const Program program = program_of(parameters, method, window.sites);
  cpu::take_way(cpu::chosen_target(), program, program.way_out, window, floor);
}

}  // namespace ddnls::gears
