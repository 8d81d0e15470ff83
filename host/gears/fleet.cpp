#include "gears/fleet.hpp"

#include "gears/groups.hpp"
#include "system/parallel.hpp"

namespace ddnls::gears {

Fleet::Fleet(const Parameters& parameters, Ensemble ensemble, int threads)
    : parameters(parameters),
      lattice(lattice_of(parameters)),
      whole(std::move(ensemble)),
      held_(whole.size(), {whole.step, whole.entered}) {
  in_parallel(whole.histories[0].gears.empty() ? whole.size() : 0, threads, [&](std::int64_t r) {
    whole.histories[r] = first_history(parameters, view_of(whole.state, r), whole.floor[r]);
  });
}

Program Fleet::program(std::int64_t r) const {
  Program program = program_of(parameters, gear(r), whole.floor[r]);
  program.way_in = program.way_out = {};
  return program;
}

Ensemble Fleet::windows(std::span<const std::int64_t> members, int threads) {
  Ensemble windows = windows_of(lattice, whole, members);
  in_parallel(held_[members[0]].entered ? 0 : windows.size(), threads, [&](std::int64_t i) {
    enter(parameters, gear(members[i]), view_of(windows.state, i), windows.floor[i]);
  });
  // The gear's own steps since t = 0, as if it had served from the start.
  windows.note_steps(step_of(members[0]) * gear(members[0]).method.substeps);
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

}  // namespace ddnls::gears
