#pragma once

// What a sample sums over the finite realizations.

#include <array>
#include <string>

#include "sums/histogram.hpp"

namespace ddnls {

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
