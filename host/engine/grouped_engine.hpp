#pragma once

#include "engine/groups.hpp"

namespace ddnls {

/// For a fixed step whose realizations need different programs.
class GroupedEngine final : public Engine {
 public:
  using Make = std::function<std::unique_ptr<ProgramEngine>(Ensemble windows)>;

  GroupedEngine(const Lattice& lattice, Ensemble ensemble)
      : lattice_(lattice), whole_(std::move(ensemble)) {}

  void form_group(std::vector<std::int64_t> members, const Make& make);

  void advance(std::int64_t steps) override;
  Measurement measure() override;
  Ensemble& ensemble() override;
  [[nodiscard]] std::string description() const override;
  [[nodiscard]] std::int64_t shortest_useful_advance() const override;

 private:
  Lattice lattice_;
  Ensemble whole_;
  std::vector<Group> groups_;
};

}  // namespace ddnls
