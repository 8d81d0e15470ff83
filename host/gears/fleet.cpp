#include "gears/fleet.hpp"

#include "cpu/way.hpp"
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
  Ensemble windows;
  for (const std::int64_t r : members) {
    append(windows.state, lattice, view_of(whole.state, r), gear(r).window,
           whole.histories[r].zero);
    const auto take = [&](const StateArray& /*array*/, const auto& all, auto& own) {
      std::ranges::copy(rows_of(all, whole.size(), r, 1), std::back_inserter(own));
    };
    for_each_restart_array(take, whole, windows);
    windows.number.push_back(whole.number[r]);
  }
  const ChosenGear& shared = gear(members[0]);
  in_parallel(held_[members[0]].entered ? 0 : windows.size(), threads, [&](std::int64_t i) {
    cpu::take_way_in(program_of(parameters, shared.method, shared.window),
                     view_of(windows.state, i), windows.floor[i], step_of(members[0]));
  });
  // The gear's own steps since t = 0, as if it had served from the start.
  windows.note_steps(step_of(members[0]) * shared.method.substeps);
  return windows;
}

void Fleet::take_back(Ensemble& windows, std::span<const std::int64_t> members, std::int64_t step) {
  for (std::int64_t i = 0; i < windows.size(); ++i) {
    const std::int64_t r = members[i];
    insert_waves(view_of(windows.state, i), lattice, view_of(whole.state, r), gear(r).window);
    const auto put = [&](const StateArray& /*array*/, const auto& own, auto& all) {
      std::ranges::copy(rows_of(own, windows.size(), i, 1),
                        rows_of(all, whole.size(), r, 1).begin());
    };
    for_each_restart_array(put, windows, whole);
    held_[r] = {step, true};
  }
}

bool Fleet::steer(const Visit& visit) {
  const auto [r, call] = visit;
  return call != Call::none && gears::steer(parameters, step_of(r), call, view_of(whole.state, r),
                                            whole.floor[r], whole.histories[r]);
}

}  // namespace ddnls::gears
