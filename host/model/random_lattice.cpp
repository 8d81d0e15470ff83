#include "model/random_lattice.hpp"

#include <Random123/philox.h>

#include <cmath>

#include "model/ensemble.hpp"
#include "model/scalar_arithmetic.hpp"

namespace ddnls {
namespace {

enum class Purpose : std::uint64_t { epsilon, phase, dq, dp };

/// In [0, 1), from Philox4x64-10 (Salmon, Moraes, Dror and Shaw, SC11).
double uniform(std::uint64_t seed, std::int64_t realization, Purpose purpose, std::int64_t offset) {
  const philox4x64_ctr_t counter{{static_cast<std::uint64_t>(offset),
                                  static_cast<std::uint64_t>(purpose),
                                  static_cast<std::uint64_t>(realization), 0}};
  const philox4x64_key_t key{{seed, 0}};
  return static_cast<double>(philox4x64(counter, key).v[0] >> 11U) * 0x1p-53;
}

}  // namespace

State random_lattice(const Parameters& parameters, std::int64_t first, std::int64_t count) {
  const std::int64_t sites = parameters.sites;
  const std::int64_t width = parameters.packet_width.value_or(usual_packet_width);
  const std::int64_t start = (sites - width) / 2;
  const double disorder = parameters.disorder.value_or(0);
  const double amplitude = std::sqrt(2 * parameters.density.value_or(0));

  State state;
  state.sites = sites;
  for (auto* array : {&state.epsilon, &state.q, &state.p}) array->resize(count * sites);
  for (std::int64_t r = 0; r < count; ++r) {
    for (std::int64_t l = 0; l < sites; ++l) {
      const auto draw = [&](Purpose purpose) {
        return uniform(parameters.seed, first + r, purpose, l - start);
      };
      state.epsilon[r * sites + l] = disorder * (draw(Purpose::epsilon) - 0.5);
      if (l < start || l >= start + width) continue;
      scalar::Site site{amplitude, 0};
      scalar::apply_turn(site, scalar::reduce_angle(4 * draw(Purpose::phase)));
      state.q[r * sites + l] = site.q;
      state.p[r * sites + l] = site.p;
    }
  }
  return state;
}

void add_random_deviation(State& state, std::uint64_t seed, std::int64_t first) {
  state.dq.assign(state.q.size(), 0);
  state.dp.assign(state.q.size(), 0);
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    const Chain chain = chain_of(state, r);
    std::int64_t start = -1;
    for (std::int64_t l = 0; l < chain.sites; ++l) {
      if (chain.q[l] == 0 && chain.p[l] == 0) continue;
      if (start < 0) start = l;
      chain.dq[l] = 2 * uniform(seed, first + r, Purpose::dq, l - start) - 1;
      chain.dp[l] = 2 * uniform(seed, first + r, Purpose::dp, l - start) - 1;
    }
  }
}

}  // namespace ddnls
