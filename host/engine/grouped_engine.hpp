#pragma once

#include <functional>
#include <memory>

#include "engine/engine.hpp"

namespace ddnls {

/// For realizations that need different programs. Those that share one are a group, with an engine
/// of its own that holds their windows. With a fixed step, a window is the whole lattice.
class GroupedEngine : public Engine {
 public:
  using Make = std::function<std::unique_ptr<ProgramEngine>(Ensemble windows)>;

  GroupedEngine(const Lattice& lattice, Ensemble ensemble)
      : lattice_(lattice), whole_(std::move(ensemble)) {}

  void form_group(std::vector<std::int64_t> members, const Make& make);

  void advance(std::int64_t steps) override { take_steps(steps, 1, true, {}); }
  Measurement measure() override;
  Ensemble& ensemble() final;
  [[nodiscard]] std::string description() const override;
  [[nodiscard]] std::int64_t shortest_useful_advance() const override;

 protected:
  struct Group {
    ChosenGear gear;  ///< of the first member, when the group was formed
    std::vector<std::int64_t> members;
    std::unique_ptr<ProgramEngine> engine;
    bool ahead = false;  ///< of the whole ensemble's arrays
  };

  /// Steps of the run, with the groups shared among the threads, or else side by side on a GPU.
  /// Each is then passed to `after`, if that is set.
  void take_steps(std::int64_t steps, int threads, bool on_gpu,
                  const std::function<void(Group&)>& after);
  /// Brings the group's part of the whole ensemble up to date.
  void fetch(Group& group);
  [[nodiscard]] ChosenGear gear_of(std::int64_t r) const;

  Lattice lattice_;
  Ensemble whole_;
  std::vector<Group> groups_;
};

}  // namespace ddnls
