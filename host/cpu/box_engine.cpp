#include <algorithm>

#include "cpu/host_engine.hpp"
#include "engine/tiling.hpp"
#include "system/parallel.hpp"

namespace ddnls::cpu {
namespace {

std::int64_t line_of(const Lattice& lattice) { return lattice.side[lattice.dimensions - 1]; }

/// A box, and the threads that share it.
template <class Real>
class Sweeper {
 public:
  Sweeper(const VectorTarget& target, const Program& program,
          std::span<const BasicStage<Real>> stages, const Layout& layout, int deviations,
          std::int64_t block_sites, int threads)
      : kernels_(target.kernels<Real>()),
        program_(program),
        stages_(stages),
        round_{choose_blocking(program, layout, deviations, block_sites, sizeof(Real))},
        box_(program, layout, deviations, round_.blocking.gap),
        rooms_(threads, {std::vector<PerLane<Real>>(deviations)}) {
    if (threads == 1) return;
    if (round_.blocking.tile[0] == 0) round_.blocking.tile[0] = round_up(box_.grid.size[0], 2);
    // The lines of a wedge pass from one core to another, so wedges are kept narrow.
    const std::int64_t thinnest = box_.grid.size[0] / threads - 1;
    round_.blocking.longest_lag = std::min(round_.blocking.longest_lag, thinnest / 3);
  }

  [[nodiscard]] Box<Real>& box() { return box_; }

  /// Takes the flows that many times.
  void take(std::span<const BoxFlow> flows, std::int64_t repeats) {
    for (SweepRoom<Real>& room : rooms_) std::ranges::fill(room.largest, PerLane<Real>{});
    for (; repeats > 0; --repeats) {
      for (const BoxFlow& flow : flows) {
        if (round_.add(flow)) continue;
        finish_round();
        round_.add(flow);
      }
    }
    finish_round();
  }

  /// The largest magnitude of a deviation in each lane, at any flush of the last take().
  [[nodiscard]] PerLane<Real> largest(int wave) const {
    PerLane<Real> largest{};
    for (const SweepRoom<Real>& room : rooms_)
      std::transform(largest.begin(), largest.end(), room.largest[wave - 1].begin(),
                     largest.begin(), [](Real a, Real b) { return std::max(a, b); });
    return largest;
  }

 private:
  void finish_round() {
    const auto threads = static_cast<int>(rooms_.size());
    if (threads == 1) {
      kernels_.sweep(program_, stages_, round_, Slab::whole(box_.grid.size[0], box_.ring), box_,
                     rooms_[0]);
    } else {
      FirstFailure failure;
      const auto sweep = [&](const Slab& slab, int t) {
        failure.attempt(0,
                        [&] { kernels_.sweep(program_, stages_, round_, slab, box_, rooms_[t]); });
      };
#pragma omp parallel num_threads(threads)
      {
#pragma omp for schedule(static, 1)
        for (int t = 0; t < threads; ++t)
          sweep(share_of(box_.grid.size[0], box_.ring, t, threads).own, t);
#pragma omp for schedule(static, 1) nowait
        for (int t = 0; t < threads; ++t) {
          const Share share = share_of(box_.grid.size[0], box_.ring, t, threads);
          for (const Slab& wedge : share.wedges) sweep(wedge, t);
        }
      }
      failure.rethrow();
    }
    round_.flows.clear();
  }

  const Kernels<Real>& kernels_;
  const Program& program_;
  std::span<const BasicStage<Real>> stages_;
  Round round_;
  Box<Real> box_;
  std::vector<SweepRoom<Real>> rooms_;  ///< [thread]
};

/// The threads share either the realizations, or the box of each.
template <class Real>
class BoxEngine final : public HostEngine {
 public:
  BoxEngine(const Program& program, Ensemble ensemble, const Settings& settings)
      : HostEngine(program, std::move(ensemble), settings) {
    const Lattice& lattice = program_.lattice();
    // Small boxes share the vectors, which makes their lines longer.
    layout_ =
        best_layout(program_, line_of(lattice), target_.kernels<Real>().lanes, ensemble_.size(),
                    threads_, 4, [&](const Layout& layout) {
                      return layout.rows > 16 && layout.chains() * lattice.sites >
                                                     cache_bytes(2) / 4 / program_.number_bytes();
                    });
    // A thread's part must be worth its two barriers a round, and hold some flows' lag.
    const std::int64_t fewest_sites = settings.block_sites > 0 ? settings.block_sites : 4096;
    const std::int64_t most = std::min(lattice.side[0] / 8, lattice.sites / fewest_sites);
    const std::int64_t shared = std::clamp<std::int64_t>(most, 1, threads_);
    const std::int64_t count = boxes();
    const bool share =
        0.85 * static_cast<double>(shared * ceil_div(count, threads_)) > static_cast<double>(count);
    box_threads_ = static_cast<int>(share ? shared : 1);
    while (std::ssize(sweepers_) < (share ? 1 : std::min<std::int64_t>(threads_, count)))
      sweepers_.emplace_back(target_, program_, program_.stages<Real>(), layout_, deviations_,
                             settings.block_sites, box_threads_);
    flows_ = box_flows(program_, program_.step.stages, sweepers_[0].box().grid, false);
  }

  [[nodiscard]] std::string description() const override {
    return describe(target_.name, box_threads_ * std::ssize(sweepers_));
  }

 private:
  [[nodiscard]] std::int64_t boxes() const { return ceil_div(ensemble_.size(), layout_.chains()); }

  void take_steps(Sweeper<Real>& sweeper, std::int64_t first, int count, std::int64_t steps) {
    Box<Real>& box = sweeper.box();
    const std::size_t stages = program_.step.stages.size();
    const auto take = [&](std::size_t begin, std::size_t end) {
      // The flush is the last flow.
      const auto from = [&](std::size_t stage) {
        return std::ranges::lower_bound(flows_.begin(), flows_.end() - 1, stage, {},
                                        &BoxFlow::stage);
      };
      const std::span own(from(begin), end == stages ? flows_.end() : from(end));
      if (!own.empty()) sweeper.take(own, 1);
      for (int w = 1; w < box.waves() && end == stages; ++w) {
        const auto factors = rescaling(layout_, sweeper.largest(w), first, count, w);
        if (factors) box.rescale_deviation(w, *factors);
      }
    };
    if constexpr (!is_single<Real>) {
      const int lanes = layout_.lanes;
      const auto elements = [&](int place) { return box.elements(place); };
      const auto wave = [&](int w) { return WaveView<double>{box.wave(w), box.wave(w) + lanes}; };
      if (program_.model.is_open())
        return take_open_steps(steps, first, count,
                               {box.grid.zeros(), std::int64_t{2} * lanes, elements}, {wave, take},
                               box_threads_);
    }
    if (box.waves() == 1) return sweeper.take(flows_, steps);
    for (; steps > 0; --steps) take(0, stages);
  }

  void advance_box(Sweeper<Real>& sweeper, std::int64_t number, std::int64_t steps) {
    Box<Real>& box = sweeper.box();
    const std::int64_t first = number * layout_.chains();
    const auto count =
        static_cast<int>(std::min<std::int64_t>(layout_.chains(), ensemble_.size() - first));
    // A realization that turned non-finite leaves its traces beyond its sites.
    if (boxes() > 1) box.clear();
    for (int i = 0; i < count && (changed_ || boxes() > 1); ++i)
      box.load(i, view_of(ensemble_.state, first + i), program_, ensemble_.floor[first + i]);
    take_steps(sweeper, first, count, steps);
    for (int i = 0; i < count; ++i) box.store(i, view_of(ensemble_.state, first + i), program_);
  }

  void take_steps(std::int64_t steps) override {
    in_parallel(boxes(), static_cast<int>(sweepers_.size()),
                [&](std::int64_t b, int team) { advance_box(sweepers_[team], b, steps); });
  }

  Layout layout_;
  int box_threads_ = 1;
  std::vector<Sweeper<Real>> sweepers_;
  std::vector<BoxFlow> flows_;
};

}  // namespace

std::unique_ptr<ProgramEngine> make_box_engine(const Program& program, Ensemble ensemble,
                                               const Settings& settings) {
  return make_in_precision<BoxEngine>(program, std::move(ensemble), settings);
}

void take_way_in_box(const VectorTarget& target, const Program& program, const Passage& way,
                     const StateView& view, double floor) {
  const int lanes = target.doubles.lanes;
  const Layout layout = lay_out(program, line_of(program.lattice()), lanes, lanes);
  Sweeper<double> sweeper(target, program, way.stages, layout, view.deviations, 0, 1);
  sweeper.box().load(0, view, program, floor);
  sweeper.take(box_flows(program, way.stages, sweeper.box().grid, true), 1);
  sweeper.box().store(0, view, program);
}

}  // namespace ddnls::cpu
