#pragma once

#include <memory>

#include "cpu/vector_target.hpp"
#include "engine/engine.hpp"
#include "schemes/program.hpp"

namespace ddnls::cpu {

struct Settings {
  int threads = 1;
  const VectorTarget* target = &chosen_target();
  /// About the most sites in a block. 0 leaves it to the size of the L1 cache.
  std::int64_t block_sites = 0;
};

/// The tuned engine: SIMD along the sites, threads over realizations or over tiles.
std::unique_ptr<ProgramEngine> make_simd_engine(const Program& program, Ensemble ensemble,
                                                const Settings& settings = {});

/// The paper's dense C(tau), applied by BLAS.
std::unique_ptr<ProgramEngine> make_dense_engine(const Program& program, Ensemble ensemble,
                                                 const Settings& settings = {});

/// Plain loops and the C library's functions. It shares no flow with the others, to check them.
std::unique_ptr<ProgramEngine> make_reference_engine(const Program& program, Ensemble ensemble,
                                                     int threads = 1);

/// What make_simd_engine gives for planes and cubes.
std::unique_ptr<ProgramEngine> make_box_engine(const Program& program, Ensemble ensemble,
                                               const Settings& settings);

/// As take_way, for a way that has hops.
void take_way_in_box(const VectorTarget& target, const Program& program, const Passage& way,
                     const StateView& view, double floor);

}  // namespace ddnls::cpu
