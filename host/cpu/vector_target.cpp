// Highway compiles this file once for each instruction set; the last part runs the choice.

#include "cpu/vector_target.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <string>

#include "ddnls/error.hpp"
#include "model/geometry.hpp"
#include "model/rotation_tiers.hpp"

// Rows are arrays of vectors, so their size must be known: no SVE or RVV. The other targets left
// out add nothing for doubles.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | (HWY_AVX3 - 1) | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/vector_target.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

// The headers above have compiled the arithmetic for scalars.
#undef DDNLS_INLINE
#undef DDNLS_UNROLL
#define DDNLS_INLINE HWY_INLINE
#define DDNLS_UNROLL _Pragma("GCC unroll 16")

HWY_BEFORE_NAMESPACE();
namespace ddnls::cpu::HWY_NAMESPACE {

// Each of these builds on the one before.
#include "cpu/vector_number-inl.hpp"

#include "model/site_arithmetic-inl.hpp"

#include "cpu/on_site-inl.hpp"

#include "cpu/hopping-inl.hpp"

#include "cpu/shears-inl.hpp"

#include "cpu/box_hops-inl.hpp"

#include "cpu/box_sweep-inl.hpp"

/// A hop on every wave of a block.
DDNLS_INLINE void hop_block(Split split, const Hop& hop, const Seams& seams, Block& block) {
  const Number* const epsilon = rows_in(block.epsilon());
  const Number* const bonds = rows_in(block.bonds());
  for (int w = 0; w < block.waves(); ++w) {
    Site* const rows = rows_of(block.wave(w));
    switch (split) {
      case Split::whole:
        apply_band_rows(hop, seams, rows, block.raised);
        break;
      case Split::kicks:
        if (bonds == nullptr) {
          kick_rows(hop, seams, rows);
        } else {
          shear_pass<3, true>(hop.c, seams, Tables<false, true>{epsilon, bonds}, rows);
        }
        break;
      case Split::bonds:
        rotate_bond_rows(hop, seams, rows);
        break;
      case Split::shears:
        if (bonds == nullptr) {
          shear_rows(hop, seams, Tables<true, false>{epsilon, bonds}, rows);
        } else {
          shear_rows(hop, seams, Tables<true, true>{epsilon, bonds}, rows);
        }
        break;
    }
  }
  if (!traits_of(split).in_place) block.raised = !block.raised;
}

void advance(const Program& program, std::span<const Stage> stages, Block& block) {
  const Seams seams = seams_of(block);

  const Disorder epsilon(program, rows_in(block.epsilon()));
  for (const Stage& stage : stages) {
    rotate_block(stage, program, epsilon, block);
    hop_block(program.split, stage.hop, seams, block);
  }
  flush_orbit(block);
}

VectorTarget describe() {
  constexpr std::string_view name = HWY_TARGET == HWY_AVX3      ? "avx512"
                                    : HWY_TARGET == HWY_AVX2    ? "avx2"
                                    : HWY_TARGET == HWY_SSE4    ? "sse4"
                                    : HWY_ARCH_ARM && !portable ? "neon"
                                                                : "portable";
  return {name,
          lanes,
          HWY_NATIVE_FMA != 0 || portable,
          advance,
          flush_deviation,
          rescale_deviation,
          rotate_chain,
          sweep};
}

}  // namespace ddnls::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddnls::cpu {

const std::vector<VectorTarget>& vector_targets() {
  static const std::vector<VectorTarget> targets = [] {
    const std::pair<std::int64_t, VectorTarget (*)()> compiled[] = {
        {HWY_AVX3, HWY_CHOOSE_AVX3(describe)},
        {HWY_AVX2, HWY_CHOOSE_AVX2(describe)},
        {HWY_SSE4, HWY_CHOOSE_SSE4(describe)},
        {HWY_NEON, HWY_CHOOSE_NEON(describe)}};
    std::vector<VectorTarget> usable;
    for (const auto& [bit, describe] : compiled) {
      if (describe != nullptr && bit != HWY_STATIC_TARGET && (hwy::SupportedTargets() & bit) != 0) {
        usable.push_back(describe());
      }
    }
    usable.push_back(HWY_STATIC_DISPATCH(describe)());
    return usable;
  }();
  return targets;
}

const VectorTarget& chosen_target() {
  const char* const setting = std::getenv("DDNLS_SIMD");
  if (setting == nullptr || *setting == '\0') return vector_targets().front();

  constexpr std::array<std::string_view, 5> ranking{"avx512", "avx2", "neon", "sse4", "portable"};
  std::string name;
  for (const unsigned char c : std::string_view(setting)) {
    if (std::isalnum(c) != 0) name += static_cast<char>(std::tolower(c));
  }
  const auto* const cap = std::find(ranking.begin(), ranking.end(), name);
  if (cap == ranking.end()) {
    throw InputError(
        fmt::format("DDNLS_SIMD is '{}'; it must be one of {}", setting, fmt::join(ranking, ", ")));
  }
  for (const VectorTarget& target : vector_targets()) {
    if (std::find(cap, ranking.end(), target.name) != ranking.end()) return target;
  }
  return vector_targets().back();
}

}  // namespace ddnls::cpu
#endif
