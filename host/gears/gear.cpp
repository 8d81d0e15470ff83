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

State copy_window(const Parameters& parameters, const StateView& whole, const Region& window,
                  double zero) {
  State copy = copy_of(lattice_of(parameters), whole, window);
  count_from(zero, copy, 0);
  return copy;
}

void enter(const Parameters& parameters, const ChosenGear& gear, const StateView& window,
           double floor) {
  const Program program = program_of(parameters, gear.method, gear.window);
  cpu::take_way(cpu::chosen_target(), program, program.way_in, window, floor);
}

}  // namespace ddnls::gears
