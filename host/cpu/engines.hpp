#pragma once

#include <memory>

#include "cpu/vector_target.hpp"
#include "engine/engine.hpp"
#include "engine/engine_table.hpp"

namespace ddnls::cpu {

struct Settings {
  int threads = 1;
  const VectorTarget* target = &chosen_target();
  /// About the most sites in a block. 0 leaves it to the size of the L1 cache.
  std::int64_t block_sites = 0;
};

/// The tuned engine that engine_table.hpp picks.
std::unique_ptr<ProgramEngine> make_engine(const Program& program, Ensemble ensemble,
                                           const Settings& settings = {});

/// Plain loops and the C library's functions. It shares no flow with the others, to check them.
std::unique_ptr<ProgramEngine> make_reference_engine(const Program& program, Ensemble ensemble,
                                                     int threads = 1);

// For make_engine alone.
std::unique_ptr<ProgramEngine> make_dense_engine(const Program& program, Ensemble ensemble,
                                                 const Settings& settings);
std::unique_ptr<ProgramEngine> make_box_engine(const Program& program, Ensemble ensemble,
                                               const Settings& settings);
std::unique_ptr<ProgramEngine> make_sparse_engine(const Program& program, Ensemble ensemble,
                                                  const Settings& settings);

// As take_way, for a way that has hops.
void take_way_on_graph(const VectorTarget& target, const Program& program, const Passage& way,
                       const StateView& view, double floor);
void take_way_in_box(const VectorTarget& target, const Program& program, const Passage& way,
                     const StateView& view, double floor);

}  // namespace ddnls::cpu
