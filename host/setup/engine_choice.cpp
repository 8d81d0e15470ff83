#include "setup/engine_choice.hpp"

#include <map>

#include "ddnls/error.hpp"
#include "engine/grouped_engine.hpp"
#include "engine/parted_engine.hpp"
#include "gears/gear_engine.hpp"
#include "gears/rounding.hpp"
#include "gears/steering.hpp"
#include "schemes/floats.hpp"
#include "schemes/linear_flow.hpp"
#include "setup/setup.hpp"

namespace ddnls {
namespace {

/// What `--scheme auto` is weighed by: a packet's window is rarely much larger than this.
Program typical_gear(Parameters parameters) {
  const bool floats = gears::mostly_takes_floats(parameters);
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
  return floats ? in_floats(compile(parameters), 0) : compile(parameters);
}

ChosenEngine engine_for_one_model(const Parameters& parameters, Ensemble ensemble,
                                  const Execution& execution, const Placement& placement) {
  const auto chosen = [](std::unique_ptr<Engine> engine, const Hardware& hardware) {
    std::string description = engine->description() + hardware.remark();
    return ChosenEngine{std::move(engine), std::move(description), hardware.mishap().warnings};
  };
  const double steps_a_sample =
      parameters.sample_every ? static_cast<double>(*parameters.sample_every) : HUGE_VAL;
  if (is_automatic(parameters.scheme)) {
    const Program typical = typical_gear(parameters);
    const double substeps = gears::stride / typical.tau;
    const Workload workload{typical, ensemble.size(), ensemble.deviations(),
                            substeps * steps_a_sample,
                            substeps * static_cast<double>(gears::next_probe(parameters, 0))};
    auto owned = std::make_unique<Hardware>(execution, placement, workload);
    const Hardware& hardware = *owned;
    return chosen(gears::make_gear_engine(parameters, std::move(ensemble), std::move(owned)),
                  hardware);
  }

  // Realizations share a program if they share the range of the shears and the scale of the floats.
  using Key = std::pair<double, int>;
  const bool single = parameters.precision == Precision::single_precision;
  std::map<Key, std::vector<std::int64_t>> alike;
  for (std::int64_t r = 0; r < ensemble.size(); ++r) {
    alike[{linear_range(parameters, view_of(ensemble.state, r), ensemble.zero_of(r)),
           single ? float_exponent(parameters, ensemble.floor[r]) : 0}]
        .push_back(r);
  }
  const auto program_for = [&](const Key& key) {
    const Program program = compile(parameters, key.first);
    return single ? in_floats(program, key.second) : program;
  };
  const Key& first = alike.begin()->first;
  Hardware hardware(execution, placement,
                    {program_for(first), ensemble.size(), ensemble.deviations(), steps_a_sample});
  const auto make = [&](const Key& key, Ensemble share) {
    return hardware.make(program_for(key), std::move(share));
  };
  if (alike.size() == 1 &&
      std::ranges::all_of(ensemble.zero, [](double zero) { return zero == 0; }))
    return chosen(make(first, std::move(ensemble)), hardware);
  require_memory(parameters, execution, ensemble.size(), 1, ensemble.size());
  auto grouped = std::make_unique<GroupedEngine>(lattice_of(parameters), std::move(ensemble));
  for (const auto& [key, members] : alike) grouped->form_group(members, std::bind_front(make, key));
  return chosen(std::move(grouped), hardware);
}

}  // namespace

ChosenEngine choose_engine(const Parameters& parameters, Ensemble ensemble,
                           const Execution& execution, const Placement& placement) {
  if (execution.backend == Backend::reference &&
      parameters.precision != Precision::double_precision)
    throw InputError(
        "--backend reference has only doubles; use --backend cpu, or start a run with --precision "
        "double");
  // A realization whose given bonds are all 1 must get the bits that it has in a run of its own.
  std::map<std::optional<double>, std::vector<std::int64_t>> by_bonds;
  for (std::int64_t r = 0; r < ensemble.size() && are_bonds_given(parameters); ++r)
    by_bonds[alone(parameters, view_of(ensemble.state, r)).parameters.hopping_disorder].push_back(
        r);
  if (!by_bonds.contains(0.0))
    return engine_for_one_model(parameters, std::move(ensemble), execution, placement);

  require_memory(parameters, execution, ensemble.size(), 1, ensemble.size());
  ChosenEngine all;
  auto parted = std::make_unique<PartedEngine>(std::move(ensemble));
  for (const auto& [disorder, members] : by_bonds) {
    Parameters own = parameters;
    own.hopping_disorder = disorder;
    parted->add_part(members, [&](Ensemble part) {
      for (const StateArray& array : bond_arrays.subspan(model_of(own).bond_axes()))
        part.state.*array.values = std::vector<double>();
      ChosenEngine chosen = engine_for_one_model(own, std::move(part), execution, placement);
      all.description = std::move(chosen.description);
      std::ranges::move(chosen.warnings, std::back_inserter(all.warnings));
      return std::move(chosen.engine);
    });
  }
  all.engine = std::move(parted);
  return all;
}

}  // namespace ddnls
