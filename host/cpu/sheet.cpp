#include "cpu/sheet.hpp"

#include "engine/tiling.hpp"
#include "system/parallel.hpp"

namespace ddnls::cpu {
namespace {

/// The tables that the passes read.
std::vector<int> on_site_tables(const Model& model) {
  std::vector<int> tables = model.closed_tables();
  std::erase_if(tables, [](int t) {
    return t == site_table::bond_seed || (t != site_table::epsilon && t < site_table::further);
  });
  return tables;
}

}  // namespace

template <class Real>
Sheet<Real>::Sheet(const Program& program, const Arrangement& arrangement, int deviations)
    : program(program),
      arrangement(arrangement),
      waves(1 + deviations),
      tables(on_site_tables(program.model), arrangement.size()),
      copies_(copies_of_a_wave(program)),
      // So that the same site of two arrays falls on different sets of the cache.
      spacing_(round_up(arrangement.size(), std::int64_t{32} * arrangement.width) +
               std::int64_t{11} * arrangement.width),
      values_(2 * spacing_ * waves * copies_) {
  tables.clear();
}

template <class Real>
void Sheet<Real>::load(const Slices<Real>& own, std::span<const StateView> views,
                       std::span<const double> floors) {
  slices = &own;
  // An earlier realization may have left NaN in the idle lanes.
  values_.clear();
  floor.fill(static_cast<Real>(floors[0]));
  for (std::size_t lane = 0; lane < views.size(); ++lane) {
    const StateView& view = views[lane];
    floor[lane] = static_cast<Real>(floors[lane]);
    for (const int t : tables.indices) {
      const double scale = program.epsilon_scale();
      arrangement.for_each_site([&, to = tables.table(t) + lane, from = view.table(t)](auto l,
                                                                                       auto i) {
        to[i] = held_value<Real>(
            t, scale, t == site_table::epsilon ? program.lattice().potential(from, l) : from[l]);
      });
    }
    for (int w = 0; w < waves; ++w) {
      const double factor = program.amplitude<Real>(w);
      arrangement.for_each_site([&, to = wave(w), from = view.wave(w)](auto l, auto i) {
        to.q[i + lane] = static_cast<Real>(factor * from.q[l]);
        to.p[i + lane] = static_cast<Real>(factor * from.p[l]);
      });
    }
  }
}

template <class Real>
void Sheet<Real>::store(std::span<const StateView> views) const {
  for (std::size_t lane = 0; lane < views.size(); ++lane) {
    for (int w = 0; w < waves; ++w) {
      const double factor = 1 / program.amplitude<Real>(w);
      arrangement.for_each_site([&, from = wave(w), to = views[lane].wave(w)](auto l, auto i) {
        to.q[l] = factor * from.q[i + lane];
        to.p[l] = factor * from.p[i + lane];
      });
    }
  }
}

// The columns form a ring, of which each thread has a part. In a *round* of passes, it sweeps its
// part once, with each pass a reach behind the one before and a reach further from both ends. So
// the data is still in the cache, and no thread reads what another writes. Then the wedges that
// were left at the joints are filled in.
template <class Real>
Sweep<Real> Sheet<Real>::plan(std::span<const Pass<Real>> passes, std::int64_t reach, int threads,
                              bool with_flush) const {
  const std::int64_t columns = arrangement.columns;
  const std::int64_t column_bytes = 128 * arrangement.bands * (1 + 2 * waves * copies_);
  const std::int64_t tile = std::max<std::int64_t>(cache_bytes(1) * 3 / 4 / column_bytes, 2);
  const std::int64_t longest_round =
      columns <= 2 * tile
          ? 1
          : 1 + std::min(columns / threads / 2, 2 * cache_bytes(2) / column_bytes) / reach;
  const bool flushes = with_flush && (waves > 1 || !is_single<Real>);
  const std::int64_t count = std::ssize(passes) + (flushes ? 1 : 0);
  if (count == 0) return {};
  const std::int64_t round = ceil_div(count, ceil_div(count, longest_round));

  Sweep<Real> sweep;
  const auto add = [&](int part, std::int64_t k, std::int64_t begin, std::int64_t end) {
    if (begin < end)
      sweep.back()[part].push_back({k < std::ssize(passes) ? &passes[k] : nullptr, begin, end});
  };
  const auto begin_phase = [&] {
    if (sweep.empty() || threads > 1) sweep.emplace_back(threads);
  };
  for (std::int64_t first = 0; first < count; first += round) {
    const std::int64_t depth = std::min(round, count - first);
    const std::int64_t length = depth == 1 ? columns : tile;
    begin_phase();
    for (int part = 0; part < threads; ++part) {
      const std::int64_t begin = columns * part / threads;
      const std::int64_t end = columns * (part + 1) / threads;
      for (std::int64_t at = begin; at < end; at += length) {
        for (std::int64_t k = 0; k < depth; ++k)
          add(part, first + k, std::max(at - k * reach, begin + k * reach),
              std::min(at + length, end) - k * reach);
      }
    }
    if (depth > 1) begin_phase();
    for (int part = 0; part < threads; ++part) {
      const std::int64_t joint = columns * (part + 1) / threads;
      for (std::int64_t k = 1; k < depth; ++k) {
        add(part, first + k, joint - k * reach, joint);
        add(part, first + k, joint % columns, joint % columns + k * reach);
      }
    }
  }
  return sweep;
}

template <class Real>
void Sheet<Real>::take(Kernel kernel, const BasicStage<Real>* stages, const Sweep<Real>& sweep) {
  if (sweep.empty()) return;
  const auto threads = static_cast<int>(sweep.front().size());
  largest.assign(std::int64_t{threads} * (waves - 1), {});
  for (const auto& phase : sweep) {
    in_parallel(threads, threads, [&](std::int64_t part) {
      kernel(*this, stages, phase[part], largest.data() + part * (waves - 1));
    });
  }
  for (std::size_t i = waves - 1; i < largest.size(); ++i) {
    PerSliceLane<Real>& all = largest[i % (waves - 1)];
    for (std::size_t lane = 0; lane < all.size(); ++lane)
      all[lane] = std::max(all[lane], largest[i][lane]);
  }
}

template class Sheet<double>;
template class Sheet<float>;

}  // namespace ddnls::cpu
