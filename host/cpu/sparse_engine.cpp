// The general engine: any unit cell or matrix, as slices.hpp lays it out.

#include <utility>

#include "cpu/host_engine.hpp"
#include "engine/tiling.hpp"
#include "system/parallel.hpp"

namespace ddnls::cpu {
namespace {

/// A thread that shares a realization with others takes at least so many loads of a slice a pass.
constexpr double least_share = 4000;

/// A *bundle* is the realizations of one sheet.
template <class Real>
class SparseEngine final : public HostEngine {
 public:
  SparseEngine(const Program& program, Ensemble ensemble, const Settings& settings)
      : HostEngine(program, std::move(ensemble), settings),
        arrangement_(program_.lattice(), width, false),
        passes_(passes_of(program_, program_.stages<Real>())) {
    slices_.push_back(make_slices(0));
    if (pays_across()) {
      arrangement_ = {program_.lattice(), width, true};
      slices_[0] = make_slices(0);
    }
    slices_.resize(program_.model.bonds ? bundles() : 1);
    in_parallel(std::ssize(slices_) - 1, threads_,
                [this](std::int64_t i) { slices_[i + 1] = make_slices(i + 1); });
    sharers_ = static_cast<int>(std::clamp<double>(slices_[0]->cost / least_share, 1, threads_));
    if (sharers_ <= bundles()) sharers_ = 1;
    const std::int64_t sheets = sharers_ > 1 ? 1 : std::min<std::int64_t>(threads_, bundles());
    while (std::ssize(sheets_) < sheets) sheets_.emplace_back(program_, arrangement_, deviations_);
    // Open flows come between the stages, so then each has a sweep of its own.
    const std::size_t count = std::max<std::size_t>(program_.step.open.size(), 1);
    for (auto first = passes_.begin(); sweeps_.size() < count;) {
      const bool last = sweeps_.size() + 1 == count;
      const auto end =
          last ? passes_.end()
               : std::ranges::upper_bound(passes_, std::ssize(sweeps_), {}, &Pass<Real>::stage);
      sweeps_.push_back(
          sheets_[0].plan({std::exchange(first, end), end}, slices_[0]->reach, sharers_, last));
    }
  }

  [[nodiscard]] std::string description() const override {
    return describe(target_.name, sharers_ * std::ssize(sheets_)) +
           (arrangement_.across ? ", sparse, realizations across" : ", sparse");
  }

 private:
  static constexpr int width = slice_width<Real>;

  [[nodiscard]] std::int64_t bundle_size() const { return arrangement_.across ? width : 1; }
  [[nodiscard]] std::int64_t bundles() const { return ceil_div(ensemble_.size(), bundle_size()); }

  std::vector<StateView> views_of(std::int64_t bundle) {
    std::vector<StateView> views;
    for (std::int64_t r = bundle * bundle_size();
         r < ensemble_.size() && std::ssize(views) < bundle_size(); ++r)
      views.push_back(view_of(ensemble_.state, r));
    return views;
  }

  std::unique_ptr<Slices<Real>> make_slices(std::int64_t bundle) {
    return std::make_unique<Slices<Real>>(program_.model, arrangement_, views_of(bundle));
  }

  /// Lanes across take more of the cache, so they must save a clear share of the loads.
  [[nodiscard]] bool pays_across() const {
    const Lattice& lattice = program_.lattice();
    const auto turns = [&](std::int64_t count) {
      return static_cast<double>(ceil_div(count, threads_));
    };
    const double each = static_cast<double>(lattice.sites) *
                        (3 + lattice.graph()->degree() * (program_.model.bonds ? 2 : 1));
    return lattice.sites < INT32_MAX / 2 / width &&
           1.4 * each * turns(ceil_div(ensemble_.size(), width)) <
               slices_[0]->cost * turns(ensemble_.size());
  }

  void take_steps(std::int64_t steps) override {
    in_parallel(bundles(), static_cast<int>(sheets_.size()), [&](std::int64_t bundle, int thread) {
      Sheet<Real>& sheet = sheets_[thread];
      const std::vector<StateView> views = views_of(bundle);
      const std::int64_t first = bundle * bundle_size();
      if (changed_ || bundles() > 1)
        sheet.load(*slices_[program_.model.bonds ? bundle : 0], views,
                   std::span(ensemble_.floor).subspan(first));
      take_steps(sheet, first, std::ssize(views), steps);
      sheet.store(views);
    });
  }

  void take_steps(Sheet<Real>& sheet, std::int64_t first, std::int64_t count, std::int64_t steps) {
    const std::span stages = program_.stages<Real>();
    const auto take = [&](std::size_t begin, std::size_t end) {
      sheet.take(target_.kernels<Real>().take_stretches, stages.data(), sweeps_[begin]);
      for (int w = 1; w < sheet.waves && end == stages.size(); ++w) rescale(sheet, w, first, count);
    };
    if constexpr (!is_single<Real>) {
      const int lanes = target_.doubles.lanes;
      const auto elements = [&](int lane) {
        std::vector<std::int64_t> all(arrangement_.sites);
        arrangement_.for_each_site([&](auto l, auto i) { all[l] = i + lane; });
        return all;
      };
      const auto wave = [&](int w) { return sheet.wave(w); };
      if (program_.model.is_open())
        return take_open_steps(steps, first, count, {arrangement_.size() / lanes, lanes, elements},
                               {wave, take}, sharers_);
    }
    for (; steps > 0; --steps) take(0, stages.size());
  }

  /// That deviation of `count` realizations from `first` on.
  void rescale(Sheet<Real>& sheet, int w, std::int64_t first, std::int64_t count) {
    const PerSliceLane<Real>& largest = sheet.largest[w - 1];
    PerSliceLane<Real> factors;
    factors.fill(1);
    bool needed = false;
    for (std::int64_t lane = 0; lane < count; ++lane) {
      const int exponent = scalar::excess_exponent(
          scalar::biased_exponent(arrangement_.across ? largest[lane] : std::ranges::max(largest)));
      std::fill_n(&factors[lane], width / bundle_size(), scalar::shrink_factor<Real>(exponent));
      ensemble_.exponents_of(first + lane)[w - 1] += exponent;
      needed = needed || exponent != 0;
    }
    if (!needed) return;
    for (Real* const values : {sheet.wave(w).q, sheet.wave(w).p}) {
      for (std::int64_t at = 0; at < arrangement_.size(); at += width) {
        for (int lane = 0; lane < width; ++lane) values[at + lane] *= factors[lane];
      }
    }
  }

  Arrangement arrangement_;
  std::vector<Pass<Real>> passes_;
  std::vector<std::unique_ptr<Slices<Real>>> slices_;  ///< for each bundle, or one for all
  std::vector<Sheet<Real>> sheets_;
  std::vector<Sweep<Real>> sweeps_;  ///< by their first stage
  int sharers_ = 1;                  ///< the threads that work on one sheet
};

}  // namespace

std::unique_ptr<ProgramEngine> make_sparse_engine(const Program& program, Ensemble ensemble,
                                                  const Settings& settings) {
  return make_in_precision<SparseEngine>(program, std::move(ensemble), settings);
}

void take_way_on_graph(const VectorTarget& target, const Program& program, const Passage& way,
                       const StateView& view, double floor) {
  const Arrangement arrangement(program.lattice(), slice_width<double>, false);
  const Slices<double> slices(program.model, arrangement, {&view, 1});
  Sheet<double> sheet(program, arrangement, view.deviations);
  sheet.load(slices, {&view, 1}, {&floor, 1});
  for (const Stage& stage : way.stages) {
    const std::vector<Pass<double>> passes = passes_of<double>(program, {&stage, 1});
    sheet.take(target.doubles.take_stretches, &stage, sheet.plan(passes, slices.reach, 1));
  }
  sheet.store({&view, 1});
}

}  // namespace ddnls::cpu
