#pragma once

// Loss, sources, drives and noise for every engine of the CPU. An engine tells where its sites lie,
// and takes the hops. The terms act in between, on the engine's own arrays.

#include <functional>
#include <memory>

#include "cpu/baths.hpp"
#include "cpu/vector_target.hpp"

namespace ddnls::cpu {

/// How some realizations lie in an engine's vectors of doubles.
struct Placing {
  std::int64_t vectors;
  std::int64_t pitch;  ///< see OpenRows
  /// [site] For the realization in that place: its vector times the lanes, plus its lane.
  std::function<std::vector<std::int64_t>(int place)> elements;
};

/// An engine's part of a step.
struct ClosedPart {
  /// Where the waves are now.
  std::function<WaveView<double>(int w)> wave;
  /// Those stages of the step. After the last, it flushes and rescales.
  std::function<void(std::size_t first, std::size_t end)> take;
};

class OpenTerms {
 public:
  /// `numbers` are those of the realizations. Without them there is no noise.
  OpenTerms(const VectorTarget& target, const Program& program, const Placing& placing,
            std::span<const StateView> views, std::span<const std::int64_t> numbers,
            int threads = 1);

  /// The step with that number.
  void take_step(std::int64_t step, const ClosedPart& closed);

  // Its parts.
  void take_flow(const OpenFlow& flow, const Clock& clock, Waves waves) const;
  /// That before the step (0), or after it (1).
  void take_noise(std::int64_t step, int half, Waves waves);

 private:
  const OpenKernels& kernels_;
  const Program& program_;
  std::int64_t vectors_;
  int threads_;
  std::vector<Rows<double>> tables_;
  LineVector<std::uint64_t> labels_;
  OpenRows rows_;
  std::vector<FlowRun> runs_;
  std::unique_ptr<Baths> baths_;
  std::vector<WaveView<double>> waves_;
};

/// The same on one realization's plain arrays.
class PlainOpenTerms {
 public:
  PlainOpenTerms(const VectorTarget& target, const Program& program, const StateView& view,
                 std::span<const std::int64_t> number = {});

  void take_flow(const OpenFlow& flow, std::int64_t step, const StateView& view);
  void take_noise(std::int64_t step, int half, const StateView& view);

 private:
  /// To or from whole vectors.
  void exchange(const StateView& view, bool inward);

  const Program& program_;
  std::int64_t size_;
  std::vector<double> values_;
  std::vector<WaveView<double>> waves_;
  OpenTerms terms_;
};

}  // namespace ddnls::cpu
