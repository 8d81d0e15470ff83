#pragma once

#include <exception>

namespace ddnls::mpi {

/// Owns the MPI library, and knows this rank's place.
class World {
 public:
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  /// Runs `work`. If it throws, the other ranks are waiting for this one, so the job must end.
  template <class Work>
  auto or_abort(const Work& work) const {
    try {
      return work();
    } catch (const std::exception& error) {
      abort(error);
    }
  }

  int rank = 0;
  int size = 1;
  int local_rank = 0;
  int cores = 1;  ///< its share of those that it may run on

 private:
  [[noreturn]] void abort(const std::exception& error) const;
};

}  // namespace ddnls::mpi
