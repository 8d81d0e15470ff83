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

Program program_of(const Parameters& parameters, const Method& method, const Region& window) {
  Parameters own = on_lattice(parameters, lattice_of(parameters).part(window));
  own.scheme = schemes().at(method.scheme);
  own.tau = parameters.tau / static_cast<double>(method.substeps);
  return compile(own, method.range);
}

void count_from(double zero, State& state, std::int64_t realization) {
  for (double& epsilon : rows_of(state.epsilon, state.realizations(), realization, 1))
    epsilon -= zero;
}

State copy_window(const Parameters& parameters, const StateView& whole, const Region& window,
                  double zero) {
  State copy = copy_of(lattice_of(parameters), whole, window);
  count_from(zero, copy, 0);
  return copy;
}

void leave(const Parameters& parameters, const ChosenGear& gear, const StateView& whole,
           double floor, double zero, double time, bool by_reference) {
  const Program program = program_of(parameters, gear.method, gear.window);
  State copy = copy_window(parameters, whole, gear.window, zero);
  cpu::take_way_out(program, view_of(copy, 0), floor, by_reference);
  turn_by_constant(view_of(copy, 0), zero, time);
  insert_waves(view_of(copy, 0), lattice_of(parameters), whole, gear.window);
}

void enter(const Parameters& parameters, const ChosenGear& gear, const StateView& window,
           double floor) {
  const Program program = program_of(parameters, gear.method, gear.window);
  cpu::take_way(cpu::chosen_target(), program, program.way_in, window, floor);
}

}  // namespace ddnls::gears
