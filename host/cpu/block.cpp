#include "cpu/block.hpp"

#include <algorithm>

namespace ddnls::cpu {
template <class Real>
Block<Real>::Block(const Layout& layout, bool ring, int deviations, std::vector<int> tables)
    : Lanes<Real>(layout, ring),
      deviations(deviations),
      tables(std::move(tables), layout.lanes * (deepest_pass + layout.rows + overrun),
             std::int64_t{deepest_pass} * layout.lanes),
      waves_(waves(), (rows_before + layout.rows + rows_after) * 2 * layout.lanes,
             rows_before * 2 * layout.lanes) {
  const std::int64_t wave_bytes = 16 * (layout.rows + 4) * layout.lanes;
  const std::int64_t beside_tape = cache_bytes(1) / wave_bytes - 2;
  if (deviations < 2 || (beside_tape < 2 && waves() * wave_bytes < cache_bytes(2) / 2)) return;
  bunch_size = std::max<std::int64_t>(beside_tape, 4);
  stages_a_tape = std::max<std::int64_t>(cache_bytes(2) / 4 / wave_bytes, 1);
}

template <class Real>
void Block<Real>::clear() {
  tables.clear();
  waves_.clear();
  if (raised_) note_move();
}

template <class Real>
void Block<Real>::note_move() {
  raised_ = !raised_;
  waves_.move_by(std::int64_t{raised_ ? -max_band : max_band} * 2 * layout.lanes);
}

template <class Real>
bool Block<Real>::load(int chain, const StateView& source, std::int64_t first,
                       const Program& program, double floor) {
  const std::int64_t lanes = layout.lanes;
  const double scale = program.epsilon_scale();
  bool excited = false;
  for (int run = 0; run < layout.lanes_per_chain; ++run) {
    const int lane = chain * layout.lanes_per_chain + run;
    const std::int64_t rows = std::min(layout.rows, layout.sites - run * layout.rows);
    const std::int64_t start = image_of(first + run * layout.rows, source.sites, true).site;
    const auto for_each_row = [&](const auto& visit) {
      for (std::int64_t row = 0, l = start; row < rows; ++row, l = l + 1 < source.sites ? l + 1 : 0)
        visit(row, l);
    };
    for (const int t : tables.indices) {
      for_each_row([=, to = tables.table(t) + lane, from = source.table(t)](std::int64_t row,
                                                                            std::int64_t l) {
        to[row * lanes] = held_value<Real>(t, scale, from[l]);
      });
    }
    for (int w = 0; w < waves(); ++w) {
      Real* const to = wave(w) + lane;
      const WaveView<double> from = source.wave(w);
      const double amplitude = program.amplitude<Real>(w);
      for_each_row([&](std::int64_t row, std::int64_t l) {
        to[2 * row * lanes] = static_cast<Real>(amplitude * from.q[l]);
        to[(2 * row + 1) * lanes] = static_cast<Real>(amplitude * from.p[l]);
        excited = excited || from.q[l] != 0 || from.p[l] != 0;
      });
    }
    this->floor[lane] = static_cast<Real>(floor);
  }
  if (traits_of(program.split).hops_have_disorder) fill_ghosts(tables.epsilon, chain, false);
  if (tables.bonds[0] != nullptr) fill_ghosts(tables.bonds[0], chain, true);
  return excited;
}

template <class Real>
void Block<Real>::fill_ghosts(Real* table, int chain, bool of_bonds) {
  const int first_lane = chain * layout.lanes_per_chain;
  const auto at = [&](std::int64_t run, std::int64_t row) -> Real& {
    return table[row * layout.lanes + first_lane + run];
  };
  // No bond leads past a fixed end, so the images there have no effect.
  const bool cut = of_bonds && !ring;
  if (cut) at(layout.lanes_per_chain - 1, layout.last_rows() - 1) = 0;
  for (std::int64_t run = 0; run < layout.lanes_per_chain; ++run) {
    const std::int64_t rows = std::min(layout.rows, layout.sites - run * layout.rows);
    for (std::int64_t k = 0; k < deepest_pass; ++k) {
      for (const std::int64_t row : {-1 - k, rows + k}) {
        const std::int64_t position = run * layout.rows + row;
        const std::int64_t site = image_of(position, layout.sites, ring).site;
        at(run, row) = cut && site != position ? 0 : at(site / layout.rows, site % layout.rows);
      }
    }
  }
}

template <class Real>
void Block<Real>::store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
                        const StateView& target, const Program& program) const {
  const std::int64_t lanes = layout.lanes;
  for (int w = 0; w < waves(); ++w) {
    const WaveView<double> to = target.wave(w);
    const double unit = 1 / program.amplitude<Real>(w);
    for (std::int64_t site = begin; site < end;) {
      const std::int64_t run_end = std::min(end, (site / layout.rows + 1) * layout.rows);
      for (const Real* from = wave(w) + offset(chain, site); site < run_end; from += 2 * lanes) {
        to.q[first + site] = unit * from[0];
        to.p[first + site++] = unit * from[lanes];
      }
    }
  }
}

template class Block<double>;
template class Block<float>;

}  // namespace ddnls::cpu
