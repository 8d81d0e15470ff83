#include "run/job.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace ddnls {

std::string Job::hint_on_tails() const {
  // Far below anything that a tolerance can see, and far above an eigensolver's rounding.
  constexpr double vanishing_share = 1e-24;
  constexpr std::int64_t smallest_window = 200;
  if (step() > 0 || record().parameters.density || histories().empty()) return {};
  // The profile is the mean of packets that may lie apart.
  const std::int64_t held = std::ranges::count_if(
      record().norm_profile, [](double share) { return share > vanishing_share; });
  const std::int64_t integrated = sites_in(histories().front().gear().window);
  if (integrated < 3 * (held + smallest_window)) return {};
  return fmt::format(
      "{} sites are integrated, but only {} hold more than {:g} of the norm; if psi is not exactly "
      "0 on the others, setting it so makes the run faster",
      integrated, held, vanishing_share);
}

}  // namespace ddnls
