#include "gears/fleet.hpp"

#include "engine/groups.hpp"
#include "engine/spectrum.hpp"
#include "schemes/floats.hpp"
#include "system/parallel.hpp"

namespace ddnls::gears {

Fleet::Fleet(const Parameters& parameters, Ensemble ensemble, int threads)
    : parameters(parameters),
      lattice(lattice_of(parameters)),
      whole(std::move(ensemble)),
      held_(whole.size()) {
  if (whole.histories.empty()) {
    whole.histories.resize(whole.size());
    in_parallel(whole.size(), threads, [&](std::int64_t r) {
      whole.histories[r] = first_history(parameters, view_of(whole.state, r), whole.floor[r]);
    });
  }
  for (std::int64_t r = 0; r < whole.size(); ++r) note_step(r, whole.step);
}

Program Fleet::program(std::int64_t r) const {
  Program program = program_of(parameters, gear(r).method, gear(r).window);
  program.way_in = program.way_out = {};
  if (gear(r).bits == 64) return program;
  return in_floats(std::move(program), float_exponent(parameters, whole.floor[r]));
}

Ensemble Fleet::windows(std::span<const std::int64_t> members, const Program& program,
                        int threads) {
  Ensemble windows = windows_of(lattice, whole, members);
  const std::int64_t step = step_of(members[0]);
  in_parallel(step == 0 ? windows.size() : 0, threads, [&](std::int64_t i) {
    enter(parameters, gear(members[i]), view_of(windows.state, i), windows.floor[i]);
  });
  // As if the gear had served from the start, so that it does not matter when an engine is made.
  windows.step = step % spectrum::period(program) * gear(members[0]).method.substeps;
  return windows;
}

bool Fleet::steer(const Visit& visit, std::int64_t step) {
  const std::int64_t r = visit.realization;
  const bool has_changed = visit.call != Call::none &&
                           gears::steer(parameters, step, visit.call, view_of(whole.state, r),
                                        whole.floor[r], whole.histories[r]);
  note_step(r, step);
  return has_changed;
}

void Fleet::go_back() {
  for (std::int64_t r = 0; r < whole.size(); ++r) memory(r).spread = held_[r].spread;
}

}  // namespace ddnls::gears
