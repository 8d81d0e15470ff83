#include "setup/engine_choice.hpp"

#include <map>

#include "engine/grouped_engine.hpp"
#include "gears/gear_engine.hpp"
#include "schemes/linear_flow.hpp"

namespace ddnls {
namespace {

/// What `--scheme auto` is weighed by: a packet's window is rarely much larger than this.
Program typical_gear(Parameters parameters) {
  parameters.scheme = model_of(parameters).bonds ? Scheme("ABC6BM") : Options().scheme;
  parameters.tau = 0.2;
  const Lattice lattice = lattice_of(parameters);
  Region window = lattice.whole();
  for (Span& span : window) {
    if (parameters.packet_width)
      span.sites =
          std::min(span.sites, *parameters.packet_width + (lattice.dimensions == 1 ? 1000 : 200));
  }
  parameters = on_lattice(parameters, lattice.part(window));
  return compile(parameters);
}

}  // namespace

ChosenEngine choose_engine(const Parameters& parameters, Ensemble ensemble,
                           const Execution& execution, const Placement& placement) {
  const auto chosen = [](std::unique_ptr<Engine> engine, const Hardware& hardware) {
    std::string description = engine->description() + hardware.remark();
    return ChosenEngine{std::move(engine), std::move(description), hardware.warnings()};
  };
  if (is_automatic(parameters.scheme)) {
    auto owned = std::make_unique<Hardware>(execution, placement, typical_gear(parameters),
                                            ensemble.size(), ensemble.deviations());
    const Hardware& hardware = *owned;
    return chosen(gears::make_gear_engine(parameters, std::move(ensemble), std::move(owned)),
                  hardware);
  }

  std::map<double, std::vector<std::int64_t>> by_range;
  for (std::int64_t r = 0; r < ensemble.size(); ++r)
    by_range[linear_range(parameters, view_of(ensemble.state, r))].push_back(r);
  const Program program = compile(parameters, by_range.begin()->first);
  Hardware hardware(execution, placement, program, ensemble.size(), ensemble.deviations());
  const auto make = [&](double range, Ensemble share) {
    return hardware.make(compile(parameters, range), std::move(share), hardware.threads());
  };
  if (by_range.size() == 1)
    return chosen(make(by_range.begin()->first, std::move(ensemble)), hardware);
  auto grouped = std::make_unique<GroupedEngine>(lattice_of(parameters), std::move(ensemble));
  for (const auto& [range, members] : by_range)
    grouped->form_group(members, std::bind_front(make, range));
  return chosen(std::move(grouped), hardware);
}

}  // namespace ddnls
