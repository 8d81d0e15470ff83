#include "schemes/program.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "arithmetic/rotation_tiers.hpp"
#include "ddnls/error.hpp"
#include "model/limits.hpp"
#include "schemes/series.hpp"

namespace ddnls {
namespace {

using std::numbers::pi;
using std::numbers::sqrt2;

/// Stencil entries below this are dropped. At 1e-17 the loss could show as a drift of the norm.
constexpr double smallest_entry = 1e-18;

/// h^k / k!, the leading term of J_k(2h).
double leading_term(int k, double h) {
  double term = 1;
  for (int i = 1; i <= k; ++i) term *= h / i;
  return term;
}

/// J_k(2h) / leading_term(k, h) - 1, for |h| < 1.
double bessel_correction(int k, double h) {
  double sum = 0;
  for (int m = 12; m >= 1; --m) sum = -(h * h) / (m * (m + k)) * (1 + sum);
  return sum;
}

Hop band_hop(double h) {
  Hop hop{{}, 1};
  while (std::abs(leading_term(hop.band + 1, h)) > smallest_entry) ++hop.band;
  hop.c[0] = bessel_correction(0, h);
  for (int k = 1; k <= hop.band; ++k) {
    const double term = leading_term(k, h);
    const double sign = k % 4 < 2 ? 1 : -1;  // of i^k
    hop.c[k] = sign * std::fma(term, bessel_correction(k, h), term);
  }
  return hop;
}

/// sin(x) / x - 1 for offset 1, and cos(x) - 1 for offset 0; |x| <= pi / 2.
double trigonometric_correction(double x, int offset) {
  double sum = 0;
  for (int n = 26 + offset; n > 1; n -= 2) sum = -(x * x) / (n * (n - 1)) * (1 + sum);
  return sum;
}

class StageBuilder {
 public:
  StageBuilder(const Program& program, double widest_turn, int lowest_tier)
      : program_(program), widest_turn_(widest_turn), lowest_tier_(lowest_tier) {}

  void add(const Flow& flow) {
    const double h = flow.coefficient * program_.tau;
    switch (flow.part) {
      case Part::A:
      case Part::N:
        return add_on_site(flow.coefficient);
      case Part::H:
        return program_.series() ? add_series(h) : add_whole(h);
      case Part::B:
      case Part::C:
        return add_kick(flow.part == Part::C, h);
      case Part::E:
      case Part::O:
        return add_bonds(flow.part == Part::O, h);
      case Part::Q:
      case Part::P:
        return add_shear(flow.part == Part::P, h);
      case Part::L:  // otherwise compile() has spelt it out
        if (program_.series()) return add_series(h);
    }
    unknown_case();
  }

  std::vector<Stage> stages() && { return std::move(stages_); }

 private:
  Stage& open_stage() {
    if (std::ssize(stages_) == limits::stages) {
      throw InputError(fmt::format("--tau {} is too long for this scheme", program_.tau));
    }
    next_slot_ = 0;
    return stages_.emplace_back(Stage{{}, {}, -1});
  }

  /// The next free place of a hop X Y X that takes an X, or a Y if `middle`.
  std::size_t take_slot(bool middle) {
    if (next_slot_ > (middle ? 1U : 2U)) open_stage();
    const std::size_t slot = middle ? 1 : next_slot_ == 0 ? 0 : 2;
    next_slot_ = slot + 1;
    return slot;
  }

  void add_on_site(double coefficient) {
    const int tier = tier_for<double>(std::abs(coefficient) * widest_turn_, lowest_tier_);
    const double twist = coefficient * program_.tau * program_.model.nonlinearity.slope();
    open_stage() = {
        make_rotation<double>(tier, coefficient * widest_turn_ / sqrt2, twist), {}, tier};
  }

  void add_whole(double h) {
    int pieces = 1;
    while (!program_.dense() && std::abs(leading_term(max_band + 1, h / pieces)) > smallest_entry) {
      ++pieces;
    }
    Hop hop = program_.dense() ? Hop{} : band_hop(h / pieces);
    // Hops along different axes commute.
    for (; hop.axis < program_.lattice().dimensions; ++hop.axis) {
      for (int i = 0; i < pieces; ++i) {
        (next_slot_ == 0 ? stages_.back() : open_stage()).hop = hop;
        next_slot_ = 3;
      }
    }
  }

  void add_series(double h) {
    const auto [hop, pieces] =
        series_for(h, program_.hop_radius, program_.lattice().is_hermitian());
    for (std::int64_t piece = 0; piece < pieces; ++piece) {
      (next_slot_ == 0 ? stages_.back() : open_stage()).hop = hop;
      next_slot_ = 3;
    }
  }

  void add_kick(bool middle, double h) {
    const std::size_t slot = take_slot(middle);
    stages_.back().hop.c[slot] = h;
  }

  void add_bonds(bool middle, double h) {
    // tan(h / 2) has a pole at pi, so a rotation by more than pi / 2 is taken in two halves.
    constexpr double two_pi_rest = 2.4492935982947064e-16;
    const double turns = std::rint(h / (2 * pi));
    h = std::fma(-turns, two_pi_rest, std::fma(-turns, 2 * pi, h));
    const int pieces = std::abs(h) > pi / 2 ? 2 : 1;
    h /= pieces;
    const double sine = std::fma(h, trigonometric_correction(h, 1), h);
    for (int i = 0; i < pieces; ++i) {
      const std::size_t slot = take_slot(middle);
      Hop& hop = stages_.back().hop;
      hop.c[2 * slot] = sine / (2 + trigonometric_correction(h, 0));
      hop.c[2 * slot + 1] = sine;
    }
  }

  void add_shear(bool of_p, double h) {
    // Q has the even places, and P the odd ones.
    const bool fits = next_slot_ == 0 || (next_slot_ % 2 == 1) == of_p;
    // A GPU's tile of a box has no room for the halo of many shears.
    constexpr int most[] = {max_shears, 5, 3};
    const Lattice& lattice = program_.lattice();
    if (stages_.empty() || !fits || next_slot_ == max_shears ||
        flows_in(stages_.back().hop) ==
            most[lattice.stencil != nullptr ? 0 : lattice.dimensions - 1])
      open_stage();
    const std::size_t slot = std::max<std::size_t>(next_slot_, of_p ? 1 : 0);
    Hop& hop = stages_.back().hop;
    hop.c[slot] = h;
    hop.band = std::max(2, static_cast<int>(slot + 1));
    next_slot_ = slot + 1;
  }

  const Program& program_;
  std::vector<Stage> stages_;
  double widest_turn_;
  int lowest_tier_;
  std::size_t next_slot_ = 3;
};

}  // namespace

std::vector<Stage> build_stages(const Program& program, std::span<const Flow> flows,
                                double widest_turn, int lowest_tier) {
  StageBuilder builder(program, widest_turn, lowest_tier);
  for (const Flow& flow : flows) builder.add(flow);
  return std::move(builder).stages();
}

}  // namespace ddnls
