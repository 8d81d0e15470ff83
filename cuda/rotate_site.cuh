#pragma once

#include "cuda/batch.hpp"
#include "model/program.hpp"

namespace ddnls::gpu {

/// What the A or N flow takes from its program.
struct OnSite {
  Power power;
  double strength;
  double epsilon_scale;  ///< 0 for the N flow

  static OnSite of(const Program& program) {
    return {program.model.nonlinearity.power, program.strength,
            traits_of(program.split).hops_have_disorder ? 0 : program.frequency_scale};
  }
};

__device__ inline scalar::Site load(const Wave& wave, std::int64_t i) {
  return {wave.q[i], wave.p[i]};
}

__device__ inline void store(const Wave& wave, std::int64_t i, const scalar::Site& site) {
  wave.q[i] = site.q;
  wave.p[i] = site.p;
}

/// The A or N flow on element i of a batch, at any power.
template <bool Tangent>
__device__ __forceinline__ void rotate_site(const Rotation& rotation, const OnSite& on_site,
                                            const double* epsilon, std::int64_t i,
                                            scalar::Site& site, scalar::Site& deviation) {
  const double own =
      on_site.epsilon_scale != 0 ? on_site.epsilon_scale * epsilon[i] : idle_frequency;
  double x[1];
  if (on_site.power.kind == Power::cubic) {
    x[0] = scalar::frequency(site, own, on_site.strength);
    if (Tangent) scalar::twist_deviation(site, deviation, rotation.twist);
  } else {
    scalar::prepare_power<1, Tangent>(on_site.power, on_site.strength, rotation.twist, &own, &site,
                                      &deviation, x);
  }
  if (!scalar::rotate_small_angles<1, max_tan_degree, max_sin_degree, Tangent, false>(
          rotation, x, &site, &deviation))
    scalar::rotate_any_angle<Tangent, false>(rotation, x[0], site, deviation);
}

}  // namespace ddnls::gpu
