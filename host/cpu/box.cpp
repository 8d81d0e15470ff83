#include "cpu/box.hpp"

#include <algorithm>

namespace ddnls::cpu {
namespace {

Grid grid_of(const Lattice& lattice, const Layout& layout, std::int64_t gap) {
  const int dimensions = lattice.dimensions;
  const std::int64_t lines = dimensions > 2 ? lattice.side[1] : 1;
  const std::int64_t line = layout.rows + gap;
  // Sheets of a power of two would all fall into the same cache sets.
  const std::int64_t sheet = lines * line + (lines * line % 16 == 0 && dimensions > 2 ? 13 : 0);
  return {dimensions, {lattice.side[0], lines, layout.rows}, {sheet, line}};
}

}  // namespace

template <class Real>
Box<Real>::Box(const Program& program, const Layout& layout, int deviations, std::int64_t gap)
    : Lanes<Real>(layout, program.lattice().ring()),
      grid(grid_of(program.lattice(), layout, gap)),
      tables(program.model.closed_tables(), (grid.rows() + overrun) * layout.lanes),
      waves_(1 + deviations, 2 * grid.rows() * layout.lanes) {
  clear();
}

template <class Real>
void Box<Real>::clear() {
  tables.clear();
  waves_.clear();
}

template <class Real>
template <class Visit>
void Box<Real>::for_each_site(int place, const Visit& visit) const {
  std::int64_t site = 0;
  for (std::int64_t i = 0; i < grid.size[0]; ++i) {
    for (std::int64_t j = 0; j < grid.size[1]; ++j) {
      const std::int64_t line = i * grid.pitch[0] + j * grid.pitch[1];
      for (int run = 0; run < layout.lanes_per_chain; ++run) {
        const std::int64_t rows = std::min(layout.rows, layout.sites - run * layout.rows);
        for (std::int64_t row = line; row < line + rows; ++row)
          visit(site++, row, place * layout.lanes_per_chain + run);
      }
    }
  }
}

template <class Real>
void Box<Real>::load(int place, const StateView& source, const Program& program, double floor) {
  const std::int64_t lanes = layout.lanes;
  for (const int t : tables.indices) {
    for_each_site(
        place, [=, to = tables.table(t), from = source.table(t), scale = program.epsilon_scale()](
                   std::int64_t l, std::int64_t row, int lane) {
          to[row * lanes + lane] = held_value<Real>(t, scale, from[l]);
        });
  }
  for (int w = 0; w < waves(); ++w) {
    const double amplitude = program.amplitude<Real>(w);
    for_each_site(place, [=, to = wave(w), from = source.wave(w)](std::int64_t l, std::int64_t row,
                                                                  int lane) {
      to[2 * row * lanes + lane] = static_cast<Real>(amplitude * from.q[l]);
      to[(2 * row + 1) * lanes + lane] = static_cast<Real>(amplitude * from.p[l]);
    });
  }
  std::fill_n(this->floor.begin() + std::int64_t{place} * layout.lanes_per_chain,
              layout.lanes_per_chain, static_cast<Real>(floor));
}

template <class Real>
void Box<Real>::store(int place, const StateView& target, const Program& program) const {
  const std::int64_t lanes = layout.lanes;
  for (int w = 0; w < waves(); ++w) {
    const double unit = 1 / program.amplitude<Real>(w);
    for_each_site(place, [=, from = wave(w), to = target.wave(w)](std::int64_t l, std::int64_t row,
                                                                  int lane) {
      to.q[l] = unit * from[2 * row * lanes + lane];
      to.p[l] = unit * from[(2 * row + 1) * lanes + lane];
    });
  }
}

template <class Real>
std::vector<std::int64_t> Box<Real>::elements(int place) const {
  std::vector<std::int64_t> all;
  for_each_site(place, [&](std::int64_t /*l*/, std::int64_t row, int lane) {
    all.push_back(row * layout.lanes + lane);
  });
  return all;
}

template <class Real>
void Box<Real>::rescale_deviation(int w, const PerLane<Real>& factors) {
  const int lanes = layout.lanes;
  Real* const end = wave(w) + 2 * grid.rows() * lanes;
  for (Real* row = wave(w); row < end; row += lanes) {
    for (int lane = 0; lane < lanes; ++lane) row[lane] *= factors[lane];
  }
}

template class Box<double>;
template class Box<float>;

}  // namespace ddnls::cpu
