#include "model/open_tables.hpp"

#include <algorithm>

namespace ddnls {
namespace {

/// The loss rises with the cube of the depth. A wave at the highest speed, on its way in and out,
/// keeps exp(-this) of its norm; a steeper layer would reflect more than it gains.
constexpr double attenuation = 14;

double absorber_at(const Lattice& lattice, std::int64_t width, std::int64_t l) {
  const double speed = lattice.stencil != nullptr ? lattice.graph()->speed : 2;
  const auto cells = static_cast<double>(width);
  double loss = 0;
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    if (lattice.ring(axis) || lattice.side[axis] == 1) continue;
    const std::int64_t place = lattice.point(l).at[axis];
    const double depth =
        1 - static_cast<double>(std::min({place, lattice.side[axis] - 1 - place, width})) / cells;
    loss += speed * std::min(attenuation / cells, 1.0) * depth * depth * depth;
  }
  return loss;
}

/// The values at each site of one realization.
class OpenTables {
 public:
  explicit OpenTables(const Parameters& parameters)
      : p_(parameters), lattice_(lattice_of(parameters)) {
    for (std::int64_t l = 0; l < lattice_.sites; ++l) {
      low_ = std::min(low_, x_of(l));
      high_ = std::max(high_, x_of(l));
    }
  }

  [[nodiscard]] double at(int table, std::int64_t l) const {
    const std::int64_t layer = lattice_.layer_of(l);
    switch (table) {
      case site_table::loss:
        return p_.loss.value_or(0);
      case site_table::drive_1:
        return p_.drive_tilt.value_or(0) * (x_of(l) - (low_ + high_) / 2);
      case site_table::bath:
        return p_.bath.value_or(
            layer == 0 || layer + 1 == lattice_.layers() ? p_.end_baths.value_or(0) : 0);
      case site_table::temperature:
        return along_x(p_.temperature, l);
      case site_table::chemical_potential:
        return along_x(p_.chemical_potential, l);
      default:
        return 0;
    }
  }

 private:
  [[nodiscard]] double x_of(std::int64_t l) const {
    return lattice_.position(l, lattice_.point(l), 0);
  }

  [[nodiscard]] double along_x(const std::vector<double>& ends, std::int64_t l) const {
    if (ends.empty() || ends.front() == ends.back()) return ends.empty() ? 0 : ends.front();
    const double share = lattice_.is_matrix() ? (x_of(l) - low_) / (high_ - low_)
                                              : static_cast<double>(lattice_.layer_of(l)) /
                                                    static_cast<double>(lattice_.layers() - 1);
    return (1 - share) * ends.front() + share * ends.back();
  }

  const Parameters& p_;
  Lattice lattice_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

}  // namespace

std::optional<std::string> all_further_tables(const Parameters& p,
                                              const std::optional<State>& given) {
  // A state of one number for each table that the run has.
  State marks;
  const auto mark = [&](std::vector<double> State::*table, bool wanted) {
    if (wanted || (given && !((*given).*table).empty())) marks.*table = {0};
  };
  for (const StateArray& table : site_tables) mark(table.values, false);
  mark(&State::loss, p.loss || p.absorb);
  mark(&State::source_re, !marks.source_im.empty());
  mark(&State::source_im, !marks.source_re.empty());
  mark(&State::drive_1, p.drive_tilt.has_value());
  mark(&State::bath, p.bath || p.end_baths);
  mark(&State::temperature, !p.temperature.empty());
  mark(&State::chemical_potential, !marks.bath.empty() || !p.chemical_potential.empty());
  return further_tables_in(marks);
}

void fill_open_tables(const Parameters& parameters, std::int64_t count, State& state) {
  const Model model = model_of(parameters);
  if (!model.is_open()) return;
  const std::int64_t sites = model.lattice.sites;
  const OpenTables tables(parameters);
  for (const int t : model.tables()) {
    std::vector<double>& values = state.*site_tables[t].values;
    if (t < site_table::open || !values.empty()) continue;
    values.resize(count * sites);
    for (std::int64_t l = 0; l < sites; ++l) values[l] = tables.at(t, l);
    for (std::int64_t r = 1; r < count; ++r)
      std::copy_n(values.begin(), sites, values.begin() + r * sites);
  }
}

void add_absorber(const Parameters& parameters, State& state) {
  const Lattice lattice = lattice_of(parameters);
  for (std::int64_t i = 0; i < std::ssize(state.loss) && parameters.absorb; ++i)
    state.loss[i] += absorber_at(lattice, *parameters.absorb, i % lattice.sites);
}

}  // namespace ddnls
