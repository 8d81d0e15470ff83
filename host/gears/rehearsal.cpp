#include "gears/rehearsal.hpp"

#include <algorithm>
#include <cmath>

#include "cpu/engines.hpp"
#include "cpu/way.hpp"
#include "model/scalar_arithmetic.hpp"
#include "samples/observables.hpp"

namespace ddnls::gears {
namespace {

constexpr std::int64_t most_sites[] = {2048, 2304, 4096};  // by the dimensions
constexpr std::int64_t looks = 12;

/// Turns site l by l^2 times the golden angle.
void scramble(const Chain& chain) {
  for (std::int64_t l = 0; l < chain.sites; ++l) {
    scalar::Site site{chain.q[l], chain.p[l]};
    scalar::apply_turn(site, scalar::reduce_angle(2.4721359549995796 * static_cast<double>(l * l)));
    chain.q[l] = site.q;
    chain.p[l] = site.p;
  }
}

}  // namespace

double Invariants::error_from(const Invariants& initial) const {
  const double error = std::max(
      std::abs(energy - initial.energy) / Baseline{initial.energy, initial.norm}.energy_scale(),
      std::abs(norm - initial.norm) / initial.norm);
  return std::isnan(error) ? HUGE_VAL : error;
}

Invariants invariants_of(const Model& model, const Chain& chain) {
  const Totals totals = sum_first_pass(orbit_of(model, chain));
  return {totals.energy, totals.norm};
}

Rehearsal::Rehearsal(const Parameters& parameters, const Region& window, const Chain& finished)
    : parameters_(parameters) {
  std::int64_t hottest = 0;
  for (std::int64_t l = 1; l < finished.sites; ++l) {
    if (finished.weight(l) > finished.weight(hottest)) hottest = l;
  }
  const Lattice lattice = lattice_of(parameters).part(window);
  part_ = lattice.around(hottest, most_sites[lattice.dimensions - 1]);
  Chain orbit = finished;
  orbit.deviations = 0;
  append(copies_, lattice, orbit, part_);
  append(copies_, lattice, orbit, part_);
  scramble(chain_of(copies_, 1));
}

double Rehearsal::error(const Method& method, double enough) const {
  const Program program = program_of(parameters_, method, part_);
  const auto engine = cpu::make_simd_engine(program, start_ensemble(copies_));
  Ensemble& ensemble = engine->ensemble();
  const Invariants initial[] = {invariants_of(program.model, chain_of(ensemble.state, 0)),
                                invariants_of(program.model, chain_of(ensemble.state, 1))};
  double largest = 0;
  for (std::int64_t look = 0; look < looks && largest <= enough; ++look) {
    // Unequal waits, of about 2/3 of a unit of time, keep clear of any period.
    engine->advance(std::clamp<std::int64_t>(method.substeps / 3, 3, 20) + look % 3 - 1);
    State finished = ensemble.state;
    for (const int copy : {0, 1}) {
      const Chain chain = chain_of(finished, copy);
      cpu::take_way_out(program, chain, ensemble.floor[copy]);
      // Scrambling changes the energy, but not the scale that the run's error has.
      Invariants now = invariants_of(program.model, chain);
      now.energy += initial[0].energy - initial[copy].energy;
      largest = std::max(largest, now.error_from(initial[0]));
    }
  }
  return largest;
}

}  // namespace ddnls::gears
