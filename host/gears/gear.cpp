#include "gears/gear.hpp"

#include <bit>

#include "cpu/way.hpp"
#include "engine/tiling.hpp"
#include "model/energy_zero.hpp"

namespace ddnls::gears {

std::int64_t round_up_coarsely(std::int64_t x, int bits) {
  const int spare = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(x))) - bits;
  return round_up(x, std::int64_t{1} << std::max(0, spare));
}

std::int64_t hottest_site(const StateView& view) {
  std::int64_t hottest = 0;
  for (std::int64_t l = 1; l < view.sites; ++l) {
    if (view.weight(l) > view.weight(hottest)) hottest = l;
  }
  return hottest;
}

Model window_model(const Parameters& parameters, const Region& window) {
  Model model = model_of(parameters);
  model.lattice = model.lattice.part(window);
  return model;
}

Parameters parameters_of(Parameters parameters, const Method& method) {
  parameters.scheme = schemes().at(method.scheme);
  parameters.tau /= static_cast<double>(method.substeps);
  return parameters;
}

Program program_of(const Parameters& parameters, const Method& method, const Region& window) {
  return compile(on_lattice(parameters_of(parameters, method), lattice_of(parameters).part(window)),
                 method.range);
}

State copy_window(const Parameters& parameters, const StateView& whole, const Region& window,
                  double zero) {
  State copy = copy_of(lattice_of(parameters), whole, window);
  count_from(zero, copy, 0);
  return copy;
}

void leave(const Parameters& parameters, const ChosenGear& gear, const StateView& whole,
           double floor, double zero, double time, bool by_reference) {
  leave(program_of(parameters, gear.method, gear.window), lattice_of(parameters), gear.window,
        whole, floor, zero, time, by_reference);
}

void leave(const Program& program, const Lattice& lattice, const Region& window,
           const StateView& whole, double floor, double zero, double time, bool by_reference) {
  if (zero == 0 && window == lattice.whole())
    return cpu::take_way_out(program, whole, floor, by_reference);
  State copy = copy_of(lattice, whole, window);
  count_from(zero, copy, 0);
  cpu::take_way_out(program, view_of(copy, 0), floor, by_reference);
  turn_by_constant(view_of(copy, 0), zero, time);
  insert_waves(view_of(copy, 0), lattice, whole, window);
}

void enter(const Parameters& parameters, const ChosenGear& gear, const StateView& window,
           double floor) {
  const Program program = program_of(parameters, gear.method, gear.window);
  cpu::take_way(cpu::chosen_target(), program, program.way_in, window, floor);
}

}  // namespace ddnls::gears
