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
#include "arithmetic/scalar_open.hpp"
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
#undef DDNLS_LAMBDA
#define DDNLS_LAMBDA HWY_ATTR
#define DDNLS_INLINE HWY_INLINE
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128  // its time goes into std::fma
#define DDNLS_UNROLL _Pragma("GCC unroll 1")
#else
#define DDNLS_UNROLL _Pragma("GCC unroll 16")
#endif

HWY_BEFORE_NAMESPACE();
namespace ddnls::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr bool portable = HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128;
constexpr bool many_registers = HWY_TARGET == HWY_AVX3 || HWY_ARCH_ARM_A64 != 0;  // 32, not 16
/// The other targets serve few machines. They get only the widest polynomials, which give the same
/// bits. That saves much of the time of a build.
constexpr bool specialized = !portable && HWY_TARGET != HWY_SSE4;

namespace doubles {
using Real = double;
#include "cpu/vector_number-inl.hpp"

// From 2^52 on, a double has a whole number in its lowest bits.
DDNLS_INLINE Number exponent_of(Number x) {
  const Number biased = hn::BitCast(tag, hn::ShiftRight<52>(hn::BitCast(words, x)));
  return hn::Or(biased, splat(0x1p52)) - splat(0x1p52 + 1023);
}

DDNLS_INLINE Number two_to_the(Number k) {
  return hn::BitCast(tag, hn::ShiftLeft<52>(hn::BitCast(words, k + splat(0x1p52 + 1023))));
}

#include "arithmetic/real_power-inl.hpp"

#include "cpu/kernels-inl.hpp"

#include "cpu/tape-inl.hpp"

#include "cpu/gram_schmidt-inl.hpp"

#include "cpu/sums-inl.hpp"

#include "cpu/peaks-inl.hpp"

#include "cpu/open-inl.hpp"
}  // namespace doubles

namespace floats {
using Real = float;
#include "cpu/vector_number-inl.hpp"

#include "cpu/kernels-inl.hpp"
}  // namespace floats

VectorTarget describe() {
  constexpr std::string_view name = HWY_TARGET == HWY_AVX3      ? "avx512"
                                    : HWY_TARGET == HWY_AVX2    ? "avx2"
                                    : HWY_TARGET == HWY_SSE4    ? "sse4"
                                    : HWY_ARCH_ARM && !portable ? "neon"
                                                                : "portable";
  return {name,
          HWY_NATIVE_FMA != 0 || portable,
          doubles::kernels,
          floats::kernels,
          doubles::rotate_view,
          doubles::orthogonalize,
          doubles::sum_over_sites,
          doubles::peaks_of,
          doubles::open_kernels};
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
