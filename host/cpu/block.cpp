#include "cpu/block.hpp"

#include <algorithm>
#include <new>

#include "model/geometry.hpp"

namespace ddnls::cpu {
namespace {

/// How many rows of its own a lane needs, to lend them to its neighbours or to its mirror image.
std::int64_t fewest_rows(const Program& program) {
  if (program.split == Split::bonds) return 2;
  std::int64_t rows = 4;
  for (const Stage& stage : program.stages) rows = std::max<std::int64_t>(rows, stage.hop.band);
  return rows;
}

}  // namespace

Layout lay_out(const Program& program, std::int64_t sites, int lanes, int spread) {
  // With an even number of rows, a row has the same bond parity in every lane.
  const std::int64_t stride = program.split == Split::bonds ? 2 : 1;
  const std::int64_t fewest = fewest_rows(program);
  for (std::int64_t rows = round_up(ceil_div(sites, spread), stride);; rows += stride) {
    const Layout layout{sites, rows, lanes, static_cast<int>(ceil_div(sites, rows))};
    if (layout.lanes_per_chain == 1 || layout.last_rows() >= fewest) return layout;
  }
}

Block::Block(const Layout& layout, bool ring, bool tangent)
    : layout(layout),
      ring(ring),
      tangent(tangent),
      storage_(hwy::AllocateAligned<double>(storage_size())) {
  if (!storage_) throw std::bad_alloc();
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
  std::fill_n(storage_.get(), storage_size(), 0.0);
  raised = false;
}

bool Block::load(int chain, const Chain& source, std::int64_t first, double frequency_scale,
                 double floor) {
  const std::int64_t lanes = layout.lanes;
  bool excited = false;
  for (int run = 0; run < layout.lanes_per_chain; ++run) {
    const int lane = chain * layout.lanes_per_chain + run;
    const std::int64_t rows = std::min(layout.rows, layout.sites - run * layout.rows);
    double* const frequencies = epsilon() + lane;
    double* const sites = orbit() + lane;
    double* const deviations = tangent ? deviation() + lane : nullptr;
    std::int64_t l = image_of(first + run * layout.rows, source.sites, true).site;
    for (std::int64_t row = 0; row < rows; ++row, l = l + 1 < source.sites ? l + 1 : 0) {
      frequencies[row * lanes] = frequency_scale * source.epsilon[l];
      sites[2 * row * lanes] = source.q[l];
      sites[(2 * row + 1) * lanes] = source.p[l];
      excited = excited || source.q[l] != 0 || source.p[l] != 0;
      if (deviations == nullptr) continue;
      deviations[2 * row * lanes] = source.dq[l];
      deviations[(2 * row + 1) * lanes] = source.dp[l];
      excited = excited || source.dq[l] != 0 || source.dp[l] != 0;
    }
    this->floor[lane] = floor;
  }
  return excited;
}

void Block::store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
                  const Chain& target) const {
  const std::int64_t lanes = layout.lanes;
  const auto store_field = [&](const double* field, double* q, double* p) {
    for (std::int64_t site = begin; site < end;) {
      const std::int64_t run_end = std::min(end, (site / layout.rows + 1) * layout.rows);
      for (const double* from = field + offset(chain, site); site < run_end; from += 2 * lanes) {
        q[first + site] = from[0];
        p[first + site++] = from[lanes];
      }
    }
  };
  store_field(orbit(), target.q, target.p);
  if (tangent) store_field(deviation(), target.dq, target.dp);
}

}  // namespace ddnls::cpu
