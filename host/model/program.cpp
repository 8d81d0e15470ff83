#include "model/program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "ddnls/error.hpp"
#include "model/limits.hpp"
#include "model/rotation_tiers.hpp"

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

/// Packs a flow list into stages.
class StageBuilder {
 public:
  StageBuilder(Program& program, double widest_turn)
      : program_(program), widest_turn_(widest_turn) {}

  [[nodiscard]] Rotation rotation(double coefficient, int tier) const {
    return make_rotation(tier, coefficient * widest_turn_ / sqrt2,
                         coefficient * program_.tau * program_.beta);
  }

  void add(const Flow& flow) {
    const double h = flow.coefficient * program_.tau;
    switch (flow.part) {
      case Part::A:
        return add_on_site(flow.coefficient);
      case Part::H:
        return add_whole(h);
      case Part::B:
      case Part::C:
        ++program_.reach;
        return add_kick(flow.part == Part::C, h);
      case Part::E:
      case Part::O:
        // Flows on the same bonds, one after the other, reach no further than one.
        if (flow.part != last_bonds_) ++program_.reach;
        last_bonds_ = flow.part;
        return add_bonds(flow.part == Part::O, h);
    }
  }

 private:
  Stage& open_stage() {
    if (std::ssize(program_.stages) == limits::stages) {
      throw InputError(fmt::format("--tau {} is too long for this scheme", program_.tau));
    }
    next_slot_ = 0;
    return program_.stages.emplace_back(Stage{{}, {}, -1});
  }

  /// The next free place of a hop X Y X that takes an X, or a Y if `middle`.
  std::size_t take_slot(bool middle) {
    if (next_slot_ > (middle ? 1U : 2U)) open_stage();
    const std::size_t slot = middle ? 1 : next_slot_ == 0 ? 0 : 2;
    next_slot_ = slot + 1;
    return slot;
  }

  void add_on_site(double coefficient) {
    const double angle = std::abs(coefficient) * widest_turn_;
    int tier = 0;
    while (tier < widest_tier && rotation_tiers[tier].reach < angle) ++tier;
    open_stage() = {rotation(coefficient, tier), {}, tier};
  }

  void add_whole(double h) {
    int pieces = 1;
    while (!program_.dense() && std::abs(leading_term(max_band + 1, h / pieces)) > smallest_entry) {
      ++pieces;
    }
    const Hop hop = program_.dense() ? Hop{} : band_hop(h / pieces);
    for (int i = 0; i < pieces; ++i) {
      (next_slot_ == 0 ? program_.stages.back() : open_stage()).hop = hop;
      next_slot_ = 3;
      program_.reach += hop.band;
    }
  }

  void add_kick(bool middle, double h) {
    const std::size_t slot = take_slot(middle);
    program_.stages.back().hop.c[slot] = h;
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
      Hop& hop = program_.stages.back().hop;
      hop.c[2 * slot] = sine / (2 + trigonometric_correction(h, 0));
      hop.c[2 * slot + 1] = sine;
    }
  }

  Program& program_;
  double widest_turn_;
  std::size_t next_slot_ = 3;
  Part last_bonds_ = Part::A;
};

void merge_closing_flow(Program& program) {
  std::vector<Flow>& flows = program.flows;
  if (flows.back().part != Part::A) return;
  program.closing = flows.back().coefficient;
  flows.pop_back();
  if (flows.front().part != Part::A) flows.insert(flows.begin(), {Part::A, 0});
  flows.front().coefficient += program.closing;
}

/// The largest |tau * frequency| that the short polynomials cover. An accurate step keeps this
/// product below about a tenth of the scheme's number of A flows, whatever W and beta are. So each
/// flow's polynomial degree follows from the scheme alone, and not from the state or the batch.
double widest_turn(const Program& program) {
  double rotations = 0;
  double longest = std::abs(program.closing);
  for (const Flow& flow : program.flows) {
    if (flow.part != Part::A) continue;
    ++rotations;
    longest = std::max(longest, std::abs(flow.coefficient));
  }
  return std::min(rotations / 9, rotation_tiers[widest_tier].reach / longest);
}

}  // namespace

Split split_of(const Scheme& scheme) {
  for (const Flow& flow : scheme.flows()) {
    if (flow.part == Part::B) return Split::kicks;
    if (flow.part == Part::E) return Split::bonds;
  }
  return Split::whole;
}

Program compile(const Parameters& parameters) {
  Program program;
  program.beta = parameters.beta;
  program.tau = parameters.tau;
  program.boundary = parameters.boundary;
  program.hopping = parameters.hopping;
  program.split = split_of(parameters.scheme);
  program.flows = parameters.scheme.flows();
  merge_closing_flow(program);

  const double turn = widest_turn(program);
  program.frequency_scale = program.tau * sqrt2 / turn;
  StageBuilder builder(program, turn);
  for (const Flow& flow : program.flows) builder.add(flow);
  program.finish = builder.rotation(program.closing, widest_tier);
  program.unfinish = builder.rotation(-program.closing, widest_tier);
  program.reach += program.reach % 2;
  return program;
}

double operations_per_site(const Program& program, std::int64_t sites, bool tangent) {
  double operations = 0;
  for (const Stage& stage : program.stages) {
    if (stage.tier >= 0) {
      const RotationTier& tier = rotation_tiers[stage.tier];
      operations += 9 + tier.tan_degree + tier.sin_degree + (tangent ? 8 : 0);
    }
    const std::int64_t hop = program.dense()                 ? 4 * sites
                             : program.split == Split::kicks ? 6
                             : program.split == Split::bonds ? 9
                                                             : 4 * (stage.hop.band + 1);
    operations += static_cast<double>(tangent ? 2 * hop : hop);
  }
  return operations;
}

}  // namespace ddnls
