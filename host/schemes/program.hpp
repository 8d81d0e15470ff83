#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "arithmetic/open_terms.hpp"
#include "model/model.hpp"
#include "schemes/splits.hpp"

namespace ddnls {

/// Flows, in the order they are applied, and the same as constants.
struct Passage {
  std::vector<Flow> flows;
  std::vector<Stage> stages;
  /// How many sites away it is felt. Even, so that tiles keep the parity of the bonds.
  std::int64_t reach = 0;
  /// With loss, a source or a drive, these take the place of the stages' rotations, and each comes
  /// before its stage. One with h = 0 is none. Otherwise there are none.
  std::vector<OpenFlow> open = {};
};

/// A step in single precision; see floats.hpp.
struct FloatStep {
  double amplitude;  ///< the power of two by which the orbit is multiplied
  OnSite<float> on_site;
  std::vector<BasicStage<float>> stages;
};

/// A scheme at one step size on one model, with its constants precomputed. They come from +, -, *,
/// / and FMA alone, so they have the same bits on every machine.
///
/// A realization takes the way in once, before its first step. From then on engines hold it
/// unfinished: its true state is what the way out makes of a copy. The way out is the inverse of
/// the way in. It begins with the step's last A flow, which is thus merged into the first A of the
/// next. With noise, which acts on the true state between the steps, there are no ways.
///
/// Deviations, and orbits of doubles, are flushed after each step, and after each stage of a way
/// that has hops. The ways are always taken in doubles.
struct Program {
  Model model;
  double tau = 0;
  Hopping hopping = Hopping::banded;
  Split split = Split::whole;

  Passage way_in;
  Passage step;
  Passage way_out;
  double own_turn = 0;  ///< see Processing::widest_turn
  double frequency_scale = 0;
  double strength = 0;  ///< the factor of (q^2 + p^2)^(sigma / 2) in the scaled frequency

  std::optional<FloatStep> floats;  ///< set if the step is taken in floats
  double hop_radius = 0;            ///< for a series: a bound on the norm of its H or L
  HoppingGraph graph = {};          ///< keeps the lattice's stencil alive
  OpenConstants open = {};
  std::vector<double> drive_frequency = {};
  std::int64_t substeps = 1;  ///< its steps to one step of the run

  [[nodiscard]] const Lattice& lattice() const { return model.lattice; }
  [[nodiscard]] bool dense() const { return split == Split::whole && hopping == Hopping::dense; }
  [[nodiscard]] bool series() const { return takes_series(split, lattice()) && !dense(); }
  [[nodiscard]] Features features() const {
    return model.features() | Features(Feature::floats).only_if(floats.has_value()) |
           (dense()    ? Feature::dense
            : series() ? Feature::series
                       : Feature(static_cast<int>(Feature::whole) + static_cast<int>(split)));
  }
  /// The factor of epsilon as the kernels hold it.
  [[nodiscard]] double epsilon_scale() const {
    return traits_of(split).hops_have_disorder ? 1 : frequency_scale;
  }

  // What the kernels of a number type take.
  template <class Real>
  [[nodiscard]] std::span<const BasicStage<Real>> stages() const {
    if constexpr (is_single<Real>) {
      return floats.value().stages;
    } else {
      return step.stages;
    }
  }
  template <class Real>
  [[nodiscard]] OnSite<Real> on_site() const {
    if constexpr (is_single<Real>) {
      return floats.value().on_site;
    } else {
      return {model.nonlinearity.power, strength, 0};
    }
  }
  /// The factor of a wave. Wave 0 is the orbit.
  template <class Real>
  [[nodiscard]] double amplitude(int wave) const {
    return is_single<Real> && wave == 0 ? floats.value().amplitude : 1;
  }
  /// The bytes of a number of the step.
  [[nodiscard]] int number_bytes() const { return floats ? sizeof(float) : sizeof(double); }
};

/// With dense hopping the step has one stage for each H flow, in order, and its hop is empty.
/// A scheme with L needs its `range`; see linear_flow.hpp.
Program compile(const Parameters& parameters, double range = 0);

/// The same from flows that have L only if it is a series. The way in begins with the `processor`,
/// a change of variables. Its hops must work in place, since a GPU has no room for another copy on
/// the way out.
Program assemble(const Parameters& parameters, std::vector<Flow> processor, std::vector<Flow> step,
                 double range = 0);

/// The same flows, with bands in place of dense matrices.
Program with_banded_hopping(Program program);

/// About how many floating-point instructions a step takes for each site.
double operations_per_site(const Program& program, int deviations);

/// Packs flows into stages, for the model, step and hopping of a program. The short polynomials of
/// its rotations cover |tau * frequency| up to `widest_turn`, in `lowest_tier` or a higher one.
std::vector<Stage> build_stages(const Program& program, std::span<const Flow> flows,
                                double widest_turn, int lowest_tier);

}  // namespace ddnls
