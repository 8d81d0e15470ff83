#pragma once

// What a sample sums over the finite realizations.

#include <array>
#include <string>
#include <vector>

#include "arithmetic/scalar_arithmetic.hpp"

namespace ddnls {

/// The bins of |psi|^2. They are the same for every run, so that any shards can be added, and
/// follow from a number's bits, so that every engine counts alike.
namespace histogram {
// Each octave from 2^-28 to 2^20 is cut into four equal bins. One more lies below, and one above.
inline constexpr int first_octave = -28;
inline constexpr int octaves = 48;
inline constexpr int bins = 4 * octaves + 2;

DDNLS_PORTABLE int bin_of(double weight) {
  const int quarter =
      static_cast<int>(scalar::high_word(weight) >> 18U) - 4 * (1023 + first_octave);
  return quarter < 0 ? 0 : quarter < bins - 1 ? quarter + 1 : bins - 1;
}

/// One more than there are bins.
inline std::vector<double> edges() {
  std::vector<double> edges{0};
  for (int quarter = 0; quarter <= 4 * octaves; ++quarter)
    edges.push_back(std::ldexp(4 + quarter % 4, first_octave + quarter / 4 - 2));
  edges.push_back(HUGE_VAL);
  return edges;
}
}  // namespace histogram

struct Profile {
  enum Index { norm, deviation, density_histogram };
  enum Kind {
    share,  ///< of each site in a wave's norm; its mean is kept
    count   ///< of the sites in each bin; its total is kept
  };

  Index index;
  const char* name;
  Kind kind;
  int wave;            ///< 0 is the orbit, and 1 the first deviation
  std::int64_t since;  ///< the first format version that stores it. In older files it is NaN

  [[nodiscard]] std::int64_t width(std::int64_t sites) const {
    return kind == share ? sites : histogram::bins;
  }
  [[nodiscard]] std::string dataset() const {
    return (kind == share ? "profiles/" : "") + std::string(name);
  }
};

inline constexpr Profile profile_table[] = {
    {Profile::norm, "norm", Profile::share, 0, 1},
    {Profile::deviation, "deviation", Profile::share, 1, 1},
    {Profile::density_histogram, "histogram", Profile::count, 0, 2}};

/// [index] Empty where a run lacks that wave.
using Profiles = std::array<std::vector<double>, std::size(profile_table)>;

/// Those of a run with that many deviation vectors.
inline std::vector<Profile> profiles_for(std::int64_t deviations) {
  std::vector<Profile> own(std::begin(profile_table), std::end(profile_table));
  std::erase_if(own, [=](const Profile& profile) { return profile.wave > deviations; });
  return own;
}

}  // namespace ddnls
