#include "gears/gear_engine.hpp"

#include <fmt/format.h>

#include <map>
#include <numeric>
#include <set>
#include <tuple>

#include "cpu/finishing.hpp"
#include "engine/grouped_engine.hpp"
#include "engine/spectrum.hpp"
#include "engine/tiling.hpp"
#include "gears/steering.hpp"
#include "gears/window.hpp"
#include "model/energy_zero.hpp"
#include "schemes/floats.hpp"
#include "system/parallel.hpp"

namespace ddnls::gears {
namespace {

/// What realizations must share to share an engine.
auto key_of(const Parameters& parameters, const ChosenGear& gear, const Memory& memory,
            double floor) {
  const auto& [step, method, window, bits] = gear;
  return std::tuple(method.scheme, method.substeps, method.range, window[0].sites, window[1].sites,
                    window[2].sites, guard_of(parameters, memory), bits,
                    bits == 32 ? float_exponent(parameters, floor) : 0);
}
using Key = decltype(key_of({}, {}, {}, 0));

class GearEngine final : public GroupedEngine {
 public:
  GearEngine(const Parameters& parameters, Ensemble ensemble, std::unique_ptr<Hardware> hardware)
      : GroupedEngine(lattice_of(parameters), std::move(ensemble)),
        parameters_(parameters),
        hardware_(std::move(hardware)) {
    if (whole_.histories.empty()) {
      whole_.histories.resize(whole_.size());
      in_parallel(whole_.size(), hardware_->threads(), [&](std::int64_t r) {
        whole_.histories[r] = first_history(parameters_, view_of(whole_.state, r), whole_.floor[r]);
      });
    }
    std::vector<std::int64_t> all(whole_.size());
    std::iota(all.begin(), all.end(), 0);
    form_groups(all);
  }

  void advance(std::int64_t steps) override {
    for (const std::int64_t end = whole_.step + steps; whole_.step < end;) {
      const std::int64_t probe =
          round_up(whole_.step + 1, rules::probe_period[lattice_.dimensions - 1]);
      if (end < probe)
        return take_steps(end - whole_.step, group_threads(), hardware_->on_gpu(), {});
      std::vector<Call> calls(whole_.size());
      take_steps(probe - whole_.step, group_threads(), hardware_->on_gpu(), [&](Group& group) {
        const std::vector<Peaks> peaks = group.engine->peaks(
            probe_query(parameters_, sites_in(group.gear.window), memory_of(group.members[0])));
        for (std::size_t i = 0; i < peaks.size(); ++i) {
          const std::int64_t r = group.members[i];
          calls[r] = note_probe(parameters_, probe, peaks[i], whole_.histories[r]);
        }
      });
      change_gears(calls);
    }
  }

  Measurement measure() override {
    const auto finish = [this](std::int64_t r, const StateView& copy) {
      leave(parameters_, gear_of(r), copy, whole_.floor[r], memory_of(r).zero,
            static_cast<double>(whole_.step) * parameters_.tau);
    };
    Measurement measurement =
        cpu::measure(model_of(parameters_), ensemble(), hardware_->threads(), finish);
    measurement.warnings = hardware_->warnings();
    return measurement;
  }

  [[nodiscard]] std::string description() const override {
    const int threads = hardware_->threads();
    return fmt::format("{}, {} thread{}", hardware_->name(), threads, threads == 1 ? "" : "s");
  }
  [[nodiscard]] std::int64_t shortest_useful_advance() const override { return 1; }

 private:
  [[nodiscard]] const Memory& memory_of(std::int64_t r) const { return whole_.histories[r].memory; }
  [[nodiscard]] Key key_for(std::int64_t r) const {
    return key_of(parameters_, gear_of(r), memory_of(r), whole_.floor[r]);
  }
  [[nodiscard]] Key key_for(const Group& group) const {
    return key_of(parameters_, group.gear, memory_of(group.members[0]),
                  whole_.floor[group.members[0]]);
  }

  /// Whether the threads share each window, since the realizations are few and long.
  [[nodiscard]] bool shares_threads(const ChosenGear& gear) const {
    return 2 * whole_.size() <= hardware_->threads() && sites_in(gear.window) > 4096;
  }
  [[nodiscard]] int group_threads() const {
    const auto shares = [&](const Group& group) { return shares_threads(group.gear); };
    return std::ranges::any_of(groups_, shares) ? 1 : hardware_->threads();
  }

  void form_groups(const std::vector<std::int64_t>& realizations) {
    std::map<Key, std::vector<std::int64_t>> alike;
    for (const std::int64_t r : realizations) alike[key_for(r)].push_back(r);
    // Enough groups to keep the threads evenly busy, but short chains must still fill the vectors.
    const std::int64_t threads = hardware_->threads();
    const std::int64_t share =
        threads == 1 || hardware_->on_gpu() ? whole_.size() : ceil_div(whole_.size(), 4 * threads);
    for (const auto& [key, all] : alike) {
      const Region window = gear_of(all[0]).window;
      const bool short_chains = window[lattice_.dimensions - 1].sites <= 128 &&
                                sites_in(window) <= 4096 && whole_.size() >= 8 * threads;
      const std::int64_t most = short_chains ? round_up(share, 8) : share;
      for (std::int64_t first = 0; first < std::ssize(all); first += most) {
        const std::vector members(all.begin() + first,
                                  all.begin() + std::min(first + most, std::ssize(all)));
        form_group(members, [&](Ensemble windows) { return start(members, std::move(windows)); });
      }
    }
    // The longest work first, so that the threads finish together.
    std::ranges::sort(groups_, std::greater(), [](const Group& group) {
      return std::ssize(group.members) * sites_in(group.gear.window) * group.gear.method.substeps;
    });
  }

  std::unique_ptr<ProgramEngine> start(const std::vector<std::int64_t>& members, Ensemble windows) {
    const ChosenGear gear = gear_of(members[0]);
    in_parallel(windows.size(), whole_.step == 0 ? hardware_->threads() : 1, [&](std::int64_t i) {
      count_from(memory_of(members[i]).zero, windows.state, i);
      if (whole_.step == 0) enter(parameters_, gear, view_of(windows.state, i), windows.floor[i]);
    });
    // The ways in and out are taken here, so the engine gets only the step.
    Program program = program_of(parameters_, gear.method, gear.window);
    program.way_in = program.way_out = {};
    if (gear.bits == 32)
      program = in_floats(std::move(program), float_exponent(parameters_, windows.floor[0]));
    // As if the gear had served from the start, so that it does not matter when a group is formed.
    windows.step = whole_.step % spectrum::period(program) * gear.method.substeps;
    return hardware_->make(program, std::move(windows),
                           shares_threads(gear) ? hardware_->threads() : 1);
  }

  /// `calls` has what the probe found for each realization.
  void change_gears(const std::vector<Call>& calls) {
    struct Case {
      std::int64_t realization;
      Key before;
      bool has_changed = false;
    };
    std::vector<Case> cases;
    for (Group& group : groups_) {
      for (const std::int64_t r : group.members) {
        if (calls[r] == Call::none) continue;
        fetch(group);
        cases.push_back({r, key_for(group)});
      }
    }
    in_parallel(std::ssize(cases), hardware_->threads(), [&](std::int64_t i) {
      const std::int64_t r = cases[i].realization;
      cases[i].has_changed = steer(parameters_, whole_.step, calls[r], view_of(whole_.state, r),
                                   whole_.floor[r], whole_.histories[r]);
    });

    // The groups that were left or joined are formed anew.
    std::set<Key> changed;
    for (const Case& one : cases) {
      if (one.has_changed) changed.insert({one.before, key_for(one.realization)});
    }
    if (changed.empty()) return;
    std::vector<std::int64_t> loose;
    for (Group& group : groups_) {
      if (!changed.contains(key_for(group))) continue;
      fetch(group);
      loose.insert(loose.end(), group.members.begin(), group.members.end());
      group.engine.reset();
    }
    std::erase_if(groups_, [](const Group& group) { return !group.engine; });
    form_groups(loose);
  }

  Parameters parameters_;
  std::unique_ptr<Hardware> hardware_;
};

}  // namespace

std::unique_ptr<Engine> make_gear_engine(const Parameters& parameters, Ensemble ensemble,
                                         std::unique_ptr<Hardware> hardware) {
  return std::make_unique<GearEngine>(parameters, std::move(ensemble), std::move(hardware));
}

}  // namespace ddnls::gears
