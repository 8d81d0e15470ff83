// The built-in schemes, each constructed from its coefficients.

#include <algorithm>
#include <numbers>
#include <span>

#include "ddnls/scheme.hpp"
#include "schemes/coefficients.hpp"
#include "schemes/ln2p.hpp"
#include "schemes/ln4p.hpp"

namespace ddnls {
namespace {

using Flows = std::vector<Flow>;
using Coefficients = std::span<const double>;

/// X(a0) Y(b0) X(a1) ... X(an)
Flows alternate(Part x, Coefficients a, Part y, Coefficients b) {
  Flows flows{{x, a[0]}};
  for (std::size_t i = 0; i < b.size(); ++i) {
    flows.push_back({y, b[i]});
    flows.push_back({x, a[i + 1]});
  }
  return flows;
}

/// Laskar and Robutel, Celest. Mech. Dyn. Astron. 80 (2001).
Flows saba2(Part x, Part y) {
  constexpr double middle = std::numbers::inv_sqrt3;
  constexpr double outer = (1 - middle) / 2;
  return alternate(x, std::array{outer, middle, outer}, y, std::array{0.5, 0.5});
}

/// A(1/2) Y(1/2) Z(1) Y(1/2) A(1/2)
Flows three_part(Part y, Part z) {
  return {{Part::A, 0.5}, {y, 0.5}, {z, 1}, {y, 0.5}, {Part::A, 0.5}};
}

void append_scaled(Flows& flows, const Flows& more, double weight) {
  for (const Flow& flow : more) flows.push_back({flow.part, weight * flow.coefficient});
}

Flows compose(const Flows& base, Coefficients weights) {
  Flows flows;
  for (const double weight : weights) append_scaled(flows, base, weight);
  return flows;
}

/// Replaces each H by SABA2 on B and C.
Flows split_hopping(const Flows& two_part) {
  Flows flows;
  for (const Flow& flow : two_part) {
    append_scaled(flows, flow.part == Part::H ? saba2(Part::B, Part::C) : Flows{{flow.part, 1}},
                  flow.coefficient);
  }
  return flows;
}

/// A two-part splitting, rewritten as the map A Y Z and its adjoint Z Y A in turn.
Flows adjoint_form(const Flows& two_part, Part y, Part z) {
  Flows flows;
  Flows map{{Part::A, 1}, {y, 1}, {z, 1}};
  double alpha = 0;
  for (std::size_t k = 0; k + 1 < two_part.size(); ++k) {
    alpha = two_part[k].coefficient - alpha;
    append_scaled(flows, map, alpha);
    std::ranges::reverse(map);
  }
  return flows;
}

std::vector<Scheme> build_catalogue() {
  using namespace coefficients;
  constexpr double cube_root_of_two = 1.2599210498948731647672106;
  constexpr double jump = 1 / (2 - cube_root_of_two);
  constexpr std::array triple_jump{jump, 1 - 2 * jump, jump};

  const auto splitting = [](Coefficients a, Coefficients b) {
    return alternate(Part::A, a, Part::H, b);
  };
  const Flows leapfrog = splitting(std::array{0.5, 0.5}, std::array{1.0});
  const Flows saba = saba2(Part::A, Part::H);
  const Flows abc = three_part(Part::B, Part::C);
  const Flows aeo = three_part(Part::E, Part::O);
  const Flows bm4 = splitting(bm4_a, bm4_b);
  const Flows bm6 = splitting(bm6_a, bm6_b);

  return {
      {"LF", leapfrog, 2},
      {"SABA2", saba, 2},
      {"S4", compose(leapfrog, triple_jump), 4},
      {"ABA864", splitting(aba864_a, aba864_b), 4},
      {"S6", compose(saba, yoshida6a), 6},
      {"ABC4Y", compose(abc, triple_jump), 4},
      {"SS4", split_hopping(compose(saba, triple_jump)), 4},
      // ABAH864 allows for an inexact H flow; with ABA864 the order would fall to 2.
      {"SS864", split_hopping(splitting(abah864_a, abah864_b)), 4},
      {"ABC6SS", compose(abc, s11odr6), 6},
      {"ABC2", abc, 2},
      {"ABC6KL", compose(abc, s9odr6a), 6},
      {"ABC8KL", compose(abc, s17odr8a), 8},
      {"BM4", bm4, 4},
      {"BM6", bm6, 6},
      {"ABC6BM", adjoint_form(bm6, Part::B, Part::C), 6},
      {"AEO4BM", adjoint_form(bm4, Part::E, Part::O), 4},
      {"AEO6BM", adjoint_form(bm6, Part::E, Part::O), 6},
      {"AEO6SS", compose(aeo, s11odr6), 6},
      {"AEO8KL", compose(aeo, s17odr8a), 8},
      {"LN4P", {std::begin(ln4p::kernel), std::end(ln4p::kernel)}, 4},
      {"LN2P", {std::begin(ln2p::kernel), std::end(ln2p::kernel)}, 2},
  };
}

}  // namespace

const std::vector<Scheme>& schemes() {
  static const std::vector<Scheme> catalogue = build_catalogue();
  return catalogue;
}

}  // namespace ddnls
