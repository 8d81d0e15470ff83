#pragma once

#include "cuda/batch.hpp"
#include "schemes/program.hpp"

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

/// The A or N flow at element i of a batch, at any power. Its deviations share the angle.
template <bool Tangent>
class SiteRotation {
 public:
  __device__ __forceinline__ SiteRotation(const Rotation& rotation, const OnSite& on_site,
                                          const double* epsilon, std::int64_t i,
                                          const scalar::Site& site)
      : site_(site), twist_(rotation.twist) {
    const double own =
        on_site.epsilon_scale != 0 ? on_site.epsilon_scale * epsilon[i] : idle_frequency;
    double x[1];
    if (on_site.power.kind == Power::cubic) {
      x[0] = scalar::frequency(site, own, on_site.strength);
    } else {
      scalar::power_frequencies<1, Tangent>(on_site.power, on_site.strength, &own, &site, x,
                                            slope_);
    }
    const double square[] = {x[0] * x[0]};
    small_ = scalar::all_below_two(square);
    if (small_) {
      scalar::evaluate_shears<1, max_tan_degree, max_sin_degree>(rotation, x, square,
                                                                 &turn_.shears);
    } else {
      turn_ = scalar::turn_at(rotation, x[0]);
    }
  }

  [[nodiscard]] __device__ __forceinline__ scalar::Site of_orbit() const { return turned(site_); }
  [[nodiscard]] __device__ __forceinline__ scalar::Site of_deviation(scalar::Site deviation) const {
    scalar::twist_deviation(site_, deviation, twist_, slope_[0]);
    return turned(deviation);
  }

 private:
  [[nodiscard]] __device__ __forceinline__ scalar::Site turned(scalar::Site site) const {
    if (small_) {
      DDNLS_UNROLL
      for (int number = 0; number < 3; ++number)
        scalar::shear(number, site.q, site.p, turn_.shears);
    } else {
      scalar::apply_turn(site, turn_);
    }
    return site;
  }

  scalar::Site site_;
  double twist_;
  double slope_[1] = {1};
  scalar::Turn turn_{};
  bool small_;
};

}  // namespace ddnls::gpu
