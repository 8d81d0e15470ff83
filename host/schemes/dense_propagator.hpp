#pragma once

#include <vector>

#include "schemes/program.hpp"

namespace ddnls {

/// The paper's C(h) less the identity, as its two distinct N x N blocks, stored by columns:
/// q' = q + cosine q + sine p, and p' = p + cosine p - sine q.
struct DensePropagator {
  std::vector<double> cosine;  ///< cos(A h) - 1
  std::vector<double> sine;    ///< sin(A h)
};

/// From the eigenvectors of the hopping matrix A, as in the paper's appendix.
DensePropagator dense_propagator(double h, const Lattice& lattice);

/// The distinct durations of a program's H flows, and which of them each stage takes.
struct DensePlan {
  std::vector<double> durations;
  std::vector<std::size_t> of_stage;
};

DensePlan plan_dense(const Program& program);

/// For each of a plan's durations. A graph has no closed form, and takes Taylor's series.
std::vector<DensePropagator> dense_propagators(const Program& program, const DensePlan& plan);

}  // namespace ddnls
