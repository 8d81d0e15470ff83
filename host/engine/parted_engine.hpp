#pragma once

#include <functional>
#include <memory>

#include "engine/engine.hpp"

namespace ddnls {

/// For realizations of different models: each set has a whole engine of its own.
class PartedEngine final : public Engine {
 public:
  using Make = std::function<std::unique_ptr<Engine>(Ensemble part)>;

  explicit PartedEngine(Ensemble ensemble) : whole_(std::move(ensemble)) {}

  /// `make` may drop the arrays of the lattice that its model does not have.
  void add_part(std::vector<std::int64_t> members, const Make& make);

  void advance(std::int64_t steps) override;
  Measurement measure() override;
  Ensemble& ensemble() override;
  [[nodiscard]] std::string description() const override;
  [[nodiscard]] std::int64_t shortest_useful_advance() const override;
  [[nodiscard]] Mishap mishap() const override;

 private:
  struct Part {
    std::vector<std::int64_t> members;
    std::unique_ptr<Engine> engine;
  };

  Ensemble whole_;
  std::vector<Part> parts_;
};

}  // namespace ddnls
