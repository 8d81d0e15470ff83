#include "setup/setup.hpp"

#include <fmt/format.h>

#include "options/option_table.hpp"
#include "schemes/linear_flow.hpp"

namespace ddnls {
namespace {

/// Given bonds that all have J = 1 are no bonds of their own, and so serve every scheme.
bool has_unequal_bonds(const Lattice& lattice, const State& state) {
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    if (has_unequal_bonds(lattice, view_of(state, r))) return true;
  }
  return false;
}

void settle_shape(const Options& options, Parameters& p) {
  if (p.shape.empty()) return;
  const Lattice lattice = lattice_of(p);
  for (const auto& [option, sites] :
       {std::pair{"--sites is", options.sites},
        {"--initial has",
         options.initial ? std::optional(options.initial->sites) : std::nullopt}}) {
    if (sites && *sites != lattice.sites)
      throw InputError(
          fmt::format("{} has {} sites, but {} {}", size_option(p), lattice.sites, option, *sites));
  }
  p = on_lattice(p, lattice);
}

}  // namespace

Parameters describe_run(const Options& options) {
  validate_ranges(options);
  Parameters p = adopt_options(options);
  if (options.lyapunov && options.deviations == 0)
    throw InputError("--lyapunov and --deviations 0 exclude each other");
  p.deviations = options.deviations.value_or(options.lyapunov ? 1 : 0);
  p.lyapunov = p.deviations > 0;
  // Defaults give way to what takes their place.
  if (const std::optional<State>& initial = options.initial) {
    validate_initial(options, p.lyapunov);
    p.sites = initial->sites;
    p.site_tables = further_tables_in(*initial);
    if (!initial->epsilon.empty()) p.disorder.reset();
    if (!initial->q.empty()) {
      p.packet_width.reset();
      p.density.reset();
    }
  }
  settle_shape(options, p);
  if (options.initial && has_unequal_bonds(lattice_of(p), *options.initial))
    p.hopping_disorder.reset();
  // The author of a table or of a small box may not have thought of the packet.
  if (p.packet_width && !options.packet_width && (options.initial || !p.shape.empty()))
    p.packet_width = std::min(*p.packet_width, longest_side(p));
  const bool single = p.precision == Precision::single_precision;
  if (single && !options.tolerance) p.tolerance = 1e-3;
  if (options.tau) p.tolerance = options.tolerance;
  if (options.sample_every) p.samples_per_decade.reset();
  validate_combination(p);
  // Floats count a given epsilon from its zero, which is not known yet.
  if (!single || !is_epsilon_given(p))
    linear_range(p.scheme, p.tau, linear_radius(p, options.initial));
  require_memory(p, options, realization_count(options), 1,
                 options.initial ? options.initial->realizations() : 0);
  return p;
}

std::int64_t realization_count(const Options& options) {
  return options.realizations.value_or(options.initial ? options.initial->realizations() : 1);
}

}  // namespace ddnls
