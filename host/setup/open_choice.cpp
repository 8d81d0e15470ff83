// The options of an open lattice: what they come to, and what is wrong with them.

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "arithmetic/open_terms.hpp"
#include "ddnls/error.hpp"
#include "model/neighbours.hpp"
#include "model/open_tables.hpp"
#include "options/option_table.hpp"
#include "schemes/processing.hpp"
#include "setup/setup.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

void validate_drives(const Options& options, const Parameters& p, const Model& model) {
  int drives = 0;
  for (int k = 0; k < max_drives; ++k) {
    if (!model.has(site_table::Index(site_table::drive_1 + k))) continue;
    if (drives++ < k)
      throw InputError(fmt::format("--initial has drive_{}, but no drive_{}", k + 1, drives));
  }
  if (drives == 0 && !(p.drive_frequency.empty() && p.drive_phase.empty()))
    throw InputError(fmt::format("--drive-{} needs a drive: --drive-tilt, or the table drive_1",
                                 p.drive_frequency.empty() ? "phase" : "frequency"));
  if (drives > 0 && p.drive_frequency.empty() && options.initial &&
      options.initial->model.contains("drive-frequency"))
    throw InputError(fmt::format(
        "--initial has a drive, from a run with --drive-frequency {}; give that, or another",
        text::printable(options.initial->model.at("drive-frequency"))));
  const auto require_each = [&](const char* name, const std::vector<double>& list) {
    if (std::ssize(list) == drives) return;
    throw InputError(
        fmt::format("--{} needs one number for each drive; it has {}, and the run has {}", name,
                    list.size(), drives));
  };
  require_each("drive-frequency", p.drive_frequency);
  if (!p.drive_phase.empty()) require_each("drive-phase", p.drive_phase);
}

void validate_baths(const Parameters& p, const Model& model) {
  const Lattice& lattice = model.lattice;
  if (!model.has(site_table::bath)) {
    if (!model.has(site_table::temperature) && !model.has(site_table::chemical_potential)) return;
    throw InputError(
        fmt::format("--{} acts only through a bath; give --bath or --end-baths",
                    model.has(site_table::temperature) ? "temperature" : "chemical-potential"));
  }
  if (!model.has(site_table::temperature))
    throw InputError("a bath needs a --temperature; give 0 for one that only damps");
  if (lattice.stencil != nullptr && !lattice.graph()->has_hermitian_bonds)
    throw InputError(
        "a bath follows the gradient of the energy, which bonds that are not Hermitian do not "
        "have");
  for (const auto& [name, ends] :
       {std::pair("temperature", &p.temperature), {"chemical-potential", &p.chemical_potential}}) {
    if (ends->size() == 2 && lattice.layers() == 1)
      throw InputError(fmt::format(
          "--{} is a pair for the two ends along x, but the lattice has only one place there",
          name));
  }
}

void validate_absorber(const Parameters& p, const Lattice& lattice) {
  if (lattice.is_matrix())
    throw InputError("--absorb needs ends, which a --matrix does not have; give the table loss");
  bool has_ends = false;
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    if (lattice.ring(axis) || lattice.side[axis] == 1) continue;
    has_ends = true;
    if (2 * *p.absorb < lattice.side[axis]) continue;
    throw InputError(fmt::format(
        "--absorb is {}, so the layers at the two ends of {} would meet; it has {} cells",
        *p.absorb, axis_names[axis], lattice.side[axis]));
  }
  if (!has_ends) throw InputError("--absorb needs a fixed end, and this --boundary leaves none");
}

/// Whether conjugate gradients find a wave on those sites whose frequency is mu or less. `levels`
/// are the potential less mu, and infinite on the other sites.
bool has_wave_below(const Model& model, const ConstStateView& view,
                    const std::vector<double>& levels, std::int64_t iterations) {
  using Wave = std::vector<scalar::Site>;
  const auto dot = [](const Wave& a, const Wave& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                              [](const auto& x, const auto& y) { return x.q * y.q + x.p * y.p; });
  };
  Wave rest(view.sites);
  for (std::int64_t l = 0; l < view.sites; ++l)
    rest[l].q = std::isinf(levels[l]) ? 0 : 0x1p-32 * static_cast<double>(scalar::mixed(l) >> 32U);
  Wave direction = rest;
  Wave image(view.sites);
  const double first = dot(rest, rest);
  for (double square = first; iterations > 0 && square > 1e-20 * first; --iterations) {
    for (std::int64_t l = 0; l < view.sites; ++l) {
      if (std::isinf(levels[l])) continue;
      image[l] = scalar::scaled(direction[l], levels[l]);
      for_each_bond_of(model, view, l, [&](const Neighbour& other) {
        const auto [q, p] = direction[other.site];
        image[l] = {image[l].q + other.re * q - other.im * p,
                    image[l].p + other.re * p + other.im * q};
      });
    }
    const double curvature = dot(direction, image);
    if (curvature <= 0) return true;
    const double length = square / curvature;
    for (std::int64_t l = 0; l < view.sites; ++l)
      rest[l] = {rest[l].q - length * image[l].q, rest[l].p - length * image[l].p};
    const double last = std::exchange(square, dot(rest, rest));
    for (std::int64_t l = 0; l < view.sites; ++l)
      direction[l] = {rest[l].q + square / last * direction[l].q,
                      rest[l].p + square / last * direction[l].p};
  }
  return false;
}

/// Why the baths of one realization may have no stationary state, if anything speaks against one.
std::string unbounded_energy(const Model& model, const ConstStateView& view,
                             std::int64_t iterations) {
  const double* const loss = view.table(site_table::loss);
  const double radius = model.lattice.hopping_radius(
      model.bond_disorder != 0 ? 1 + model.bond_disorder / 2 : strongest_bond(model.lattice, view));
  // A loss gamma at a bath acts as if its mu were lower by gamma / kappa.
  double mu = -HUGE_VAL;
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const double kappa = view.table(site_table::bath)[l];
    if (kappa > 0)
      mu = std::max(mu, view.table(site_table::chemical_potential)[l] -
                            (loss != nullptr ? loss[l] / kappa : 0));
  }
  if (std::isinf(mu)) return {};
  // At a high density, the nonlinear term adds beta / s, or else grows without bound.
  std::vector<double> levels;
  for (std::int64_t l = 0; l < view.sites; ++l) {
    const Nonlinearity term = model.nonlinearity.at(view, l);
    if (term.beta < 0 && term.saturation() == 0)
      return "with a negative beta, the energy has no lower bound; give a --saturation";
    levels.push_back(model.lattice.potential(view.epsilon, l) - mu +
                     (term.beta == 0 ? 0 : term.beta / term.saturation()));
  }
  if (std::ranges::min(levels) > radius || !has_wave_below(model, view, levels, iterations))
    return {};
  return fmt::format(
      "a mode's frequency is at or below the --chemical-potential {:g}, and no nonlinearity limits "
      "its growth; lower that, or give a positive --beta without a --saturation",
      mu);
}

}  // namespace

std::optional<std::int64_t> held_absorber(const Options& options) {
  if (!options.initial || options.initial->loss.empty()) return std::nullopt;
  const auto width = options.initial->model.find(absorber_width);
  if (width == options.initial->model.end()) return std::nullopt;
  return std::get<std::int64_t>(parse_signed(width->second));
}

void settle_open_terms(const Options& options, Parameters& p) {
  if (const std::optional<std::int64_t> held = held_absorber(options)) {
    if (p.absorb.value_or(*held) != *held)
      throw InputError(
          fmt::format("--absorb is {}, but the loss of --initial holds layers of {} cells already; "
                      "give the loss anew",
                      *p.absorb, *held));
    p.absorb = held;
  }
  // A term of strength 0 is none, and takes along what belongs to it.
  if (p.drive_tilt == 0.0) p.drive_frequency = p.drive_phase = {};
  if (p.bath == 0.0 || p.end_baths == 0.0) p.temperature = p.chemical_potential = {};
  for (auto* term :
       {&p.loss, &p.drive_tilt, &p.bath, &p.end_baths, &p.dephasing, &p.average_from}) {
    if (*term == 0.0) term->reset();
  }
  for (auto* count : {&p.absorb, &p.average_every}) {
    if (*count == 0) count->reset();
  }
  if (p.average_from && !p.average_every) throw InputError("--average-from needs --average-every");
  p.currents = p.currents || p.average_every;
  p.site_tables = all_further_tables(p, options.initial);
}

void validate_open_terms(const Options& options, const Parameters& p) {
  const Model model = model_of(p);
  validate_drives(options, p, model);
  validate_baths(p, model);
  if (p.absorb) validate_absorber(p, model.lattice);
  if (p.density == 0.0 && !model.is_fed())
    throw InputError("--density is 0, and without a source or a bath the lattice would stay empty");
  if (p.density == 0.0 && p.energy_density)
    throw InputError("--energy-density needs a --density above 0");
  const bool backward = options.tau ? *options.tau < 0 : options.t_end.value_or(0) < 0;
  if (p.average_from.value_or(0) * (backward ? -1 : 1) < 0)
    throw InputError(fmt::format("--average-from is {}, but the run goes {}", *p.average_from,
                                 backward ? "backward" : "forward"));
  if (!model.is_noisy()) return;
  const char* const noise = p.dephasing ? "--dephasing" : "a bath";
  if (backward)
    throw InputError(
        fmt::format("{} cannot run backward in time, since noise cannot be undone", noise));
  if (processing_of(p.scheme) != nullptr) {
    throw InputError(fmt::format(
        "--scheme {} cannot take {}: noise acts on the true state, which its steps never reach; "
        "leave it out, or use --scheme auto",
        p.scheme.name(), noise));
  }
}

void warn_of_unbounded_baths(const State& state, Record& record) {
  const Model model = model_of(record.parameters);
  if (!model.has(site_table::bath)) return;
  const double entries =
      static_cast<double>(state.q.size()) *
      (model.lattice.stencil != nullptr ? model.lattice.graph()->degree() + 1 : 4);
  const auto iterations = static_cast<std::int64_t>(std::clamp(1e8 / entries, 20.0, 1000.0));
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    const std::string cause = unbounded_energy(model, view_of(state, r), iterations);
    if (cause.empty()) continue;
    return record.warn(
        {Warning::baths, fmt::format("the baths of realization {} may have no stationary state: {}",
                                     record.realization[r], cause)});
  }
}

}  // namespace ddnls
