#pragma once

#include <optional>

#include "cpu/engines.hpp"

namespace ddnls::cpu {

/// What the engines whose state is in plain arrays have in common: all but the flows.
class HostEngine : public ProgramEngine {
 public:
  void advance(std::int64_t steps) final;
  Measurement measure() final;
  std::vector<Peaks> peaks(const PeakQuery& query) final;
  Ensemble& ensemble() final { return ensemble_; }

 protected:
  HostEngine(Program program, Ensemble ensemble, const Settings& settings)
      : program_(std::move(program)),
        ensemble_(std::move(ensemble)),
        target_(*settings.target),
        threads_(settings.threads),
        deviations_(ensemble_.deviations()) {}

  /// Whole steps, from an unfinished state to an unfinished state.
  virtual void take_steps(std::int64_t steps) = 0;
  /// Takes one realization through Program::way_in or Program::way_out.
  virtual void take_way(const Passage& way, const StateView& view, double floor) const;

  /// For that wave of `count` realizations from `first` on, whose lanes have these largest
  /// components: the factor for each lane, unless all are 1. Their exponents take it up.
  std::optional<PerLane<double>> rescaling(const Layout& layout, const PerLane<double>& largest,
                                           std::int64_t first, int count, int wave);

  /// As in "cpu, avx2, 2 threads".
  static std::string describe(std::string_view kernels, std::int64_t threads);

  Program program_;
  Ensemble ensemble_;
  const VectorTarget& target_;
  int threads_;
  int deviations_;
};

}  // namespace ddnls::cpu
