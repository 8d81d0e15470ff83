#pragma once

// Rank 0 runs the ordinary run loop, on an engine that passes each call on to the other ranks.

#include "mpi/cluster.hpp"
#include "mpi/world.hpp"

namespace ddnls::mpi {

/// For rank 0. The world must outlive the engine.
ChosenEngine make_cluster_engine(const World& world, const StopSignals& signals,
                                 const Parameters& parameters, Ensemble ensemble,
                                 const Execution& execution);

/// The life of every other rank, until rank 0 dismisses it.
void serve(const World& world, const StopSignals& signals);
void dismiss_ranks(const World& world);

}  // namespace ddnls::mpi
