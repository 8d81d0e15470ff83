#include "gears/gear_engine.hpp"

#include <fmt/format.h>

#include <map>
#include <numeric>

#include "cpu/finishing.hpp"
#include "gears/pooled.hpp"
#include "gears/team.hpp"
#include "system/parallel.hpp"

namespace ddnls::gears {
namespace {

/// On a CPU, the realizations are shared among teams, and those among the threads. On a GPU, the
/// pool takes the chains that fit it, and one team takes the rest.
class GearEngine final : public Engine {
 public:
  GearEngine(const Parameters& parameters, Ensemble ensemble, std::unique_ptr<Hardware> hardware)
      : hardware_(std::move(hardware)),
        fleet_(parameters, std::move(ensemble), hardware_->threads()) {
    if (!hardware_->start_on_gpu([this] { start_on_gpu(); })) form_teams();
  }

  void advance(std::int64_t steps) override {
    const std::int64_t end = fleet_.whole.step += steps;
    if (on_gpu([&] { advance_on_gpu(end); })) return;
    if (shares_windows_ != should_share_windows() || std::ssize(teams_) > team_count()) {
      fetch();
      form_teams();
    }
    advance_on_cpu();
  }

  Ensemble& ensemble() override {
    if (on_gpu([this] { fetch(); })) return fleet_.whole;
    advance_on_cpu();  // which may just have taken over, from earlier steps
    fetch();
    return fleet_.whole;
  }

  Measurement measure() override {
    const Parameters& parameters = fleet_.parameters;
    const auto finish = [&](std::int64_t r, const StateView& copy) {
      leave(parameters, fleet_.gear(r), copy, fleet_.whole.floor[r], fleet_.memory(r).zero,
            static_cast<double>(fleet_.whole.step) * parameters.tau);
    };
    return cpu::measure(model_of(parameters), ensemble(), hardware_->threads(), finish);
  }

  [[nodiscard]] std::string description() const override {
    const int threads = hardware_->threads();
    return fmt::format("{}, {} thread{}", hardware_->name(), threads, threads == 1 ? "" : "s");
  }

  /// Only between two checks does the GPU's work tell how long a call takes.
  [[nodiscard]] std::int64_t shortest_useful_advance() const override {
    if (!pooled_ || !teams_[0].is_empty()) return 1;
    const std::int64_t step = fleet_.whole.step;
    return std::clamp<std::int64_t>(pooled_->steps_of_a_launch(), 1, check_from(step + 1) - step);
  }

  [[nodiscard]] Mishap mishap() const override { return hardware_->mishap(); }

 private:
  void fetch() {
    if (pooled_) pooled_->fetch();
    for (Team& team : teams_) team.fetch();
  }

  void advance_on_cpu() {
    advance_teams(teams_, fleet_.whole.step, shares_windows_ ? 1 : hardware_->threads());
  }

  void start_on_gpu() {
    Team& team = teams_.emplace_back(fleet_, *hardware_, fleet_.whole.step, hardware_->threads());
    std::vector<std::int64_t> members(fleet_.whole.size());
    std::iota(members.begin(), members.end(), 0);
    if (auto pool = hardware_->make_pool(possible_gears(fleet_.parameters), fleet_.whole.size()))
      members = pooled_.emplace(fleet_, std::move(pool), hardware_->threads()).take_outgrown();
    for (const std::int64_t r : members) team.join(r);
    team.form_groups();
  }

  void advance_on_gpu(std::int64_t end) {
    std::multimap<std::int64_t, std::int64_t> newcomers;  // by their steps
    if (pooled_) {
      pooled_->advance_to(end);
      for (const std::int64_t r : pooled_->take_outgrown()) newcomers.emplace(fleet_.step_of(r), r);
    }
    Team& team = teams_[0];
    for (const auto& [step, r] : newcomers) {
      while (team.step() < step) team.go_toward(step);
      team.join(r);
    }
    while (team.step() < end) team.go_toward(end);
  }

  /// Does the work if the run is on a GPU, and returns whether it has. If the GPU fails, the CPU
  /// takes each realization up where the host last had it.
  template <class Work>
  bool on_gpu(const Work& work) {
    if (!hardware_->on_gpu()) return false;
    try {
      work();
      return true;
    } catch (const gpu::Failure& failure) {
      try {
        fetch();
      } catch (const gpu::Failure&) {  // NOLINT(bugprone-empty-catch): the steps are taken again
      }
      hardware_->leave_gpu(failure);
    }
    fleet_.go_back();
    form_teams();

    return false;
  }

  /// Whether all threads work on each window, since the realizations are few and long.
  [[nodiscard]] bool should_share_windows() const {
    return 2 * fleet_.whole.size() <= hardware_->threads() &&
           std::ranges::any_of(fleet_.whole.histories,
                               [](const GearHistory& one) { return is_large(one.gear().window); });
  }

  /// Two to a thread keep all evenly busy. More would leave short chains too few to fill a vector.
  [[nodiscard]] std::int64_t team_count() const {
    return hardware_->threads() == 1 || shares_windows_ ? 1 : 2 * hardware_->threads();
  }

  /// From the host's copy, for the CPU. Realizations that stand at different steps need more.
  void form_teams() {
    pooled_.reset();
    teams_.clear();
    const int threads = hardware_->threads();
    shares_windows_ = should_share_windows();
    std::map<std::pair<std::int64_t, std::int64_t>, std::size_t> places;
    for (std::int64_t r = 0; r < fleet_.whole.size(); ++r) {
      const auto [place, is_new] =
          places.try_emplace({fleet_.step_of(r), r % team_count()}, teams_.size());
      if (is_new)
        teams_.emplace_back(fleet_, *hardware_, fleet_.step_of(r), shares_windows_ ? threads : 1);
      teams_[place->second].join(r);
    }
  }

  std::unique_ptr<Hardware> hardware_;
  Fleet fleet_;
  std::optional<Pooled> pooled_;
  std::vector<Team> teams_;
  bool shares_windows_ = false;
};

}  // namespace

std::unique_ptr<Engine> make_gear_engine(const Parameters& parameters, Ensemble ensemble,
                                         std::unique_ptr<Hardware> hardware) {
  return std::make_unique<GearEngine>(parameters, std::move(ensemble), std::move(hardware));
}

}  // namespace ddnls::gears
