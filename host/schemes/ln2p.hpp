#pragma once

// The coefficients of LN2P, all fitted for this project; scripts/fit_ln2p.py refits them. They
// multiply tau. Changing a digit changes every trajectory.

#include "ddnls/scheme.hpp"

namespace ddnls::ln2p {

inline constexpr Flow kernel[] = {{Part::L, 1}, {Part::N, 1}};

/// The kernel's L flow as Q P ... Q P, where |tau| times the spectral radius of L is at most theta.
/// The rows' phase errors are 4e-7, 1.3e-6 and 8.8e-6. Eight shears would have 1e-3, which no
/// tolerance could rest on.
struct KernelShears {
  double theta;
  double flow[10];
};

inline constexpr KernelShears kernel_shears[] = {
    {1.0,
     {0.08137344372062222, 0.23059581862961337, 0.3423819701125444, 0.38241237763455105,
      0.2844306808395494, 0.26958656890234717, -0.7383583605615207, -0.010546345639833718,
      1.0301702131159531, 0.12794949960877838}},
    {1.2,
     {0.1277319184771747, 0.9937535924522868, -0.01138067740395521, -0.6984837118807172,
      0.2755469989359446, 0.28286018798889523, 0.37781976525057914, 0.3403850425675701,
      0.2302765403964771, 0.08147943453132848}},
    {1.45,
     {0.11781696000467969, 0.6166517877839859, -0.0371215598004373, -0.3015179360285569,
      0.343791731583243, 0.2764436248052442, 0.34962160487065874, 0.3279564175270943,
      0.22586106975817294, 0.08043591232859126}}};

/// The processor's L flows where floats may take the steps, as in ln4p.hpp. Their phase error is
/// 1e-7, and they take a third of the work.
inline constexpr double rough_theta = 1.45;
inline constexpr double rough_shears[] = {
    0.052461818686508864, 0.15118056189782358, 0.23350841190672433, 0.2974222672015885,
    0.3531718333932745,   0.31200034836982365, 0.10322092098546781, 0.5347309163834592,
    -0.02694971173457579, -0.3723717337093341, 0.2845862010721862,  0.07703711416624433};

/// A corrector after Wisdom, Holman and Touma (1996). It removes the error of first order in beta.
inline constexpr Flow processor[] = {{Part::L, -4.4}, {Part::N, -0.00017278154915746874},
                                     {Part::L, 0.55}, {Part::N, 0.0011559534360179881},
                                     {Part::L, 0.55}, {Part::N, -0.004235122908164041},
                                     {Part::L, 0.55}, {Part::N, 0.011269720767318168},
                                     {Part::L, 0.55}, {Part::N, -0.02437848446840304},
                                     {Part::L, 0.55}, {Part::N, 0.045503012174755816},
                                     {Part::L, 0.55}, {Part::N, -0.07583879242954901},
                                     {Part::L, 0.55}, {Part::N, 0.11290283616475345},
                                     {Part::L, 1.1},  {Part::N, -0.11290283616475345},
                                     {Part::L, 0.55}, {Part::N, 0.07583879242954901},
                                     {Part::L, 0.55}, {Part::N, -0.045503012174755816},
                                     {Part::L, 0.55}, {Part::N, 0.02437848446840304},
                                     {Part::L, 0.55}, {Part::N, -0.011269720767318168},
                                     {Part::L, 0.55}, {Part::N, 0.004235122908164041},
                                     {Part::L, 0.55}, {Part::N, -0.0011559534360179881},
                                     {Part::L, 0.55}, {Part::N, 0.00017278154915746874},
                                     {Part::L, -4.9}};

}  // namespace ddnls::ln2p
