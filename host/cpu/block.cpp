#include "cpu/block.hpp"

#include <algorithm>

#include "model/geometry.hpp"

namespace ddnls::cpu {
namespace {

/// How many rows of its own a lane needs, to lend them to its neighbours or to its mirror image.
std::int64_t fewest_rows(const Program& program) {
  switch (program.split) {
    case Split::bonds:
      return 2;
    case Split::kicks:
    case Split::shears:
      return 4;
    case Split::whole: {
      std::int64_t rows = 4;
      for (const Stage& stage : program.step.stages)
        rows = std::max<std::int64_t>(rows, stage.hop.band);
      return rows;
    }
  }
  unknown_case();
}

}  // namespace

Layout lay_out(const Program& program, std::int64_t sites, int lanes, int spread) {
  // With an even number of rows, a row has the same bond parity in every lane.
  const std::int64_t stride = traits_of(program.split).needs_alternating_bonds ? 2 : 1;
  const std::int64_t fewest = fewest_rows(program);
  for (std::int64_t rows = round_up(ceil_div(sites, spread), stride);; rows += stride) {
    const Layout layout{sites, rows, lanes, static_cast<int>(ceil_div(sites, rows))};
    if (layout.lanes_per_chain == 1 || layout.last_rows() >= fewest) return layout;
  }
}

Block::Block(const Layout& layout, bool ring, int deviations)
    : layout(layout), ring(ring), deviations(deviations) {
  while (std::ssize(arrays_) < 1 + waves())
    arrays_.emplace_back(new (alignment) double[array_size(arrays_.size())]);
  const int width = layout.lanes_per_chain;
  for (int lane = 0; lane < layout.lanes; ++lane) {
    const bool used = lane < layout.chains() * width;
    const bool first = used && lane % width == 0;
    const bool last = used && lane % width == width - 1;
    first_lane[lane] = first ? 1 : 0;
    last_lane[lane] = last ? 1 : 0;
    left_lane[lane] = !used ? lane : first ? lane + width - 1 : lane - 1;
    right_lane[lane] = !used ? lane : last ? lane - width + 1 : lane + 1;
  }
}

void Block::clear() {
  for (std::size_t i = 0; i < arrays_.size(); ++i)
    std::fill_n(arrays_[i].get(), array_size(i), 0.0);
  raised = false;
}

bool Block::load(int chain, const Chain& source, std::int64_t first, const Program& program,
                 double floor) {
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
    double* const frequencies = epsilon() + lane;
    for_each_row([&](std::int64_t row, std::int64_t l) {
      frequencies[row * lanes] = scale * source.epsilon[l];
    });
    for (int w = 0; w < waves(); ++w) {
      double* const to = wave(w) + lane;
      const WaveView<double> from = source.wave(w);
      for_each_row([&](std::int64_t row, std::int64_t l) {
        to[2 * row * lanes] = from.q[l];
        to[(2 * row + 1) * lanes] = from.p[l];
        excited = excited || from.q[l] != 0 || from.p[l] != 0;
      });
    }
    this->floor[lane] = floor;
  }
  if (traits_of(program.split).hops_have_disorder) fill_epsilon_ghosts(chain);
  return excited;
}

void Block::fill_epsilon_ghosts(int chain) {
  const int first_lane = chain * layout.lanes_per_chain;
  const auto at = [&](std::int64_t run, std::int64_t row) -> double& {
    return epsilon()[row * layout.lanes + first_lane + run];
  };
  for (std::int64_t run = 0; run < layout.lanes_per_chain; ++run) {
    const std::int64_t rows = std::min(layout.rows, layout.sites - run * layout.rows);
    for (std::int64_t k = 0; k < deepest_pass; ++k) {
      for (const std::int64_t row : {-1 - k, rows + k}) {
        const std::int64_t site = image_of(run * layout.rows + row, layout.sites, ring).site;
        at(run, row) = at(site / layout.rows, site % layout.rows);
      }
    }
  }
}

void Block::store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
                  const Chain& target) const {
  const std::int64_t lanes = layout.lanes;
  for (int w = 0; w < waves(); ++w) {
    const WaveView<double> to = target.wave(w);
    for (std::int64_t site = begin; site < end;) {
      const std::int64_t run_end = std::min(end, (site / layout.rows + 1) * layout.rows);
      for (const double* from = wave(w) + offset(chain, site); site < run_end; from += 2 * lanes) {
        to.q[first + site] = from[0];
        to.p[first + site++] = from[lanes];
      }
    }
  }
}

}  // namespace ddnls::cpu
