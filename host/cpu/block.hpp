#pragma once

#include <cstdint>
#include <vector>

#include "cpu/lanes.hpp"
#include "cpu/tape.hpp"
#include "model/state_view.hpp"

namespace ddnls::cpu {

/// The most shears that a pass over the rows takes. It needs as many ghost rows, of epsilon and the
/// bonds too.
inline constexpr int deepest_pass = 3;
static_assert(deepest_pass <= overrun);

/// Chains in the form that the vector kernels advance. A row of the orbit or the deviation is a
/// vector of q and then a vector of p.
template <class Real>
class Block : public Lanes<Real> {
 public:
  using Lanes<Real>::layout, Lanes<Real>::ring;

  Block(const Layout& layout, bool ring, int deviations, std::vector<int> tables);

  /// Zeroes every site.
  void clear();
  /// Copies `source` in from its site `first` on, wrapping around its ends. False if all is zero.
  bool load(int chain, const StateView& source, std::int64_t first, const Program& program,
            double floor);
  /// Copies the sites begin ... end - 1 out, to the sites from `first + begin` on.
  void store(int chain, std::int64_t begin, std::int64_t end, std::int64_t first,
             const StateView& target, const Program& program) const;

  /// Where the q of a site is in a wave. Its p is `layout.lanes` further.
  [[nodiscard]] std::int64_t offset(int chain, std::int64_t site) const {
    return site % layout.rows * 2 * layout.lanes + std::int64_t{chain} * layout.lanes_per_chain +
           site / layout.rows;
  }

  /// Wave 0 is the orbit, and the deviations follow.
  [[nodiscard]] int waves() const { return 1 + deviations; }
  [[nodiscard]] Real* wave(int w) const { return all_waves()[w]; }
  [[nodiscard]] std::span<Real* const> all_waves() const { return waves_.all(); }

  /// The banded H flow works in place by moving all rows max_band up, and back down the next time.
  [[nodiscard]] bool raised() const { return raised_; }
  void note_move();

  int deviations;
  TableRows<Real> tables;  ///< a bond is that from its row to the next
  Tape tape;
  /// The deviations of a Bunch, and the stages on a tape: as many as the first and the second cache
  /// hold. In a long block, all waves rather take each stage together.
  std::size_t bunch_size = 0;
  std::size_t stages_a_tape = SIZE_MAX;

 private:
  static constexpr std::int64_t rows_before = std::int64_t{2} * max_band;
  static constexpr std::int64_t rows_after = max_band + overrun;

  void fill_ghosts(Real* table, int chain, bool of_bonds);

  WaveRows<Real> waves_;
  bool raised_ = false;
};

}  // namespace ddnls::cpu
