// Highway compiles this file once for each instruction set; the last part runs the choice.

#include "cpu/vector_target.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <string>

#include "arithmetic/rotation_tiers.hpp"
#include "ddnls/error.hpp"
#include "engine/spectrum.hpp"
#include "engine/tiling.hpp"
#include "system/interruption.hpp"

// Only the targets that have been checked for their bits, whichever a later Highway adds. Rows are
// arrays of vectors, so their size must be known: no SVE or RVV. The bit after NEON's is NEON
// without AES, where Highway has that.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS \
  (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_NEON | HWY_NEON << 1 | HWY_EMU128 | HWY_SCALAR))
#endif
// Whatever the compiler's default, the portable target is built: it alone has FMA on every x86 CPU.
#if defined(__x86_64__) && !defined(HWY_COMPILE_ONLY_STATIC)
#define HWY_BASELINE_TARGETS HWY_BASELINE_SCALAR
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/vector_target.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.

#include <hwy/cache_control.h>
#include <hwy/highway.h>

// The headers above have compiled the arithmetic for scalars.
#undef DDNLS_INLINE
#undef DDNLS_UNROLL
#define DDNLS_INLINE HWY_INLINE
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128  // its time goes into std::fma
#define DDNLS_UNROLL _Pragma("GCC unroll 1")
#else
#define DDNLS_UNROLL _Pragma("GCC unroll 16")
#endif

HWY_BEFORE_NAMESPACE();
namespace ddnls::cpu::HWY_NAMESPACE {

// Each of these builds on the one before.
#include "cpu/vector_number-inl.hpp"

#include "arithmetic/site_arithmetic-inl.hpp"

#include "cpu/on_site-inl.hpp"

#include "cpu/tape-inl.hpp"

#include "cpu/flush-inl.hpp"

#include "cpu/gram_schmidt-inl.hpp"

#include "cpu/sums-inl.hpp"

#include "cpu/hopping-inl.hpp"

#include "cpu/shears-inl.hpp"

#include "cpu/box_hops-inl.hpp"

#include "cpu/box_sweep-inl.hpp"

/// A hop on one wave of a block.
DDNLS_INLINE void hop_wave(Split split, const Hop& hop, const Seams& seams, const Block& block,
                           Site* rows, bool raised) {
  const Number* const epsilon = rows_in(block.epsilon());
  const Number* const bonds = rows_in(block.bonds());
  switch (split) {
    case Split::whole:
      return apply_band_rows(hop, seams, rows, raised);
    case Split::kicks:
      if (bonds == nullptr) return kick_rows(hop, seams, rows);
      return shear_pass<3, true>(hop.c, seams, Tables<false, true>{epsilon, bonds}, rows);
    case Split::bonds:
      return rotate_bond_rows(hop, seams, rows);
    case Split::shears:
      if (bonds == nullptr)
        return shear_rows(hop, seams, Tables<true, false>{epsilon, bonds}, rows);
      return shear_rows(hop, seams, Tables<true, true>{epsilon, bonds}, rows);
  }
}

void advance(const Program& program, std::span<const Stage> stages, Block& block) {
  const Seams seams = seams_of(block);
  const Disorder epsilon(program, rows_in(block.epsilon()));
  const bool moves = !traits_of(program.split).in_place;
  while (!stages.empty()) {
    const std::span batch = stages.first(std::min(stages.size(), block.stages_a_tape));
    for (Bunch bunch(block.all_waves(), block.bunch_size, block.tape); bunch.next();) {
      bool raised = block.raised();
      for (const Stage& stage : batch) {
        const std::int64_t first = raised == block.raised() ? 0 : raised ? -max_band : max_band;
        if (stage.tier >= 0) {
          rotate_bunch(program, stage.rotation, stage.tier, epsilon.rows, epsilon.stride, bunch,
                       first, block.layout.rows);
        }
        for (double* const wave : bunch.waves)
          hop_wave(program.split, stage.hop, seams, block, rows_of(wave) + first, raised);
        raised = raised != moves;
      }
    }
    if (moves && batch.size() % 2 == 1) block.note_move();
    stages = stages.subspan(batch.size());
  }
  flush_orbit(block);
}

VectorTarget describe() {
  constexpr std::string_view name = HWY_TARGET == HWY_AVX3      ? "avx512"
                                    : HWY_TARGET == HWY_AVX2    ? "avx2"
                                    : HWY_TARGET == HWY_SSE4    ? "sse4"
                                    : HWY_ARCH_ARM && !portable ? "neon"
                                                                : "portable";
  return {name,          lanes,           HWY_NATIVE_FMA != 0 || portable,
          advance,       flush_deviation, rescale_deviation,
          rotate_view,   sweep,           orthogonalize,
          sum_over_sites};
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
  const auto* const cap = std::ranges::find(ranking, name);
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
