#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ddnls/options.hpp"

namespace ddnls {

/// A row-major matrix.
struct Table {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::vector<double> values;

  /// One element. Rows and columns count from 0.
  [[nodiscard]] double operator()(std::int64_t row, std::int64_t column) const {
    return values.at(static_cast<std::size_t>(row * columns + column));
  }
};

/// What one realization used under the scheme "auto", from a step of the run until its next gear.
struct Gear {
  std::int64_t realization = 0;
  std::int64_t step = 0;
  std::string scheme;
  double tau = 0;
  std::int64_t first_site = 0;  ///< of those that were integrated, counted from 1
  std::int64_t sites = 0;       ///< how many were integrated
  /// In a box, they are a box with these sides, whose first corner is `first_site`.
  std::vector<std::int64_t> shape = {};
  Precision precision = Precision::double_precision;  ///< never `automatic`
};

/// Means over the times that Options::average_every sets. They are NaN while `count` is 0.
struct Averages {
  std::int64_t count = 0;  ///< of the states that have been added
  Table density;           ///< [realization, site]
  Table energy_density;    ///< [realization, site], with half of each bond
  /// [realization, cut] From each layer of cells along x to the next. A ring's seam comes last.
  Table norm_current;
  Table energy_current;
};

/// The state of every realization at one sample.
struct Snapshot {
  std::int64_t step = 0;
  double time = 0;
  /// Reads it. Throws InputError if its file is missing, damaged, or of another run.
  std::function<State()> state;
  /// Reads the averages up to that step, likewise. Their tables are empty if the run has none.
  std::function<Averages()> averages = {};
};

/// What a run produced. The names are those of the result file.
struct Result {
  Parameters parameters;
  std::int64_t steps_done = 0;  ///< below parameters.steps if the run was stopped
  std::string engine;           ///< for people: what took the latest steps, and where

  std::vector<std::int64_t> realization;  ///< their numbers
  std::vector<std::int64_t> step;         ///< [sample]
  std::vector<double> time;               ///< [sample]
  std::vector<double> elapsed;            ///< [sample], seconds of wall-clock time

  std::map<std::string, Table> observables;               ///< [realization, sample]
  std::map<std::string, std::vector<double>> statistics;  ///< [sample]
  std::map<std::string, Table> profiles;                  ///< [sample, site]

  State state;                           ///< at steps_done
  std::vector<std::int64_t> non_finite;  ///< the realizations that turned non-finite
  /// Every reason not to trust these numbers that the run has met, over all resumes and shards.
  std::vector<std::string> warnings = {};
  std::vector<Gear> gears = {};  ///< by realization and step; empty with a fixed step
  /// [sample, bin]: how many sites of the finite realizations have their |psi|^2 in each bin.
  Table histogram = {};
  /// One more than there are bins, from 0 to infinity. A bin holds its lower edge.
  std::vector<double> histogram_edges = {};
  std::vector<Snapshot> snapshots = {};  ///< see Options::snapshots
  /// The "version", "commit" and "compiler" of the ddnls that made it, or last saved its file.
  /// Files of releases 1.0 and 1.1 have only the version.
  std::map<std::string, std::string> provenance = {};
  Averages averages = {};  ///< up to steps_done; their tables are empty if the run has none

  /// [site, Cartesian axis] The first cell is one step along each axis from the origin.
  [[nodiscard]] Table positions() const;
  /// The whole linear operator of the realization in that place of `state`, with epsilon and the
  /// loss.
  [[nodiscard]] HoppingMatrix matrix(std::int64_t place = 0) const;
};

}  // namespace ddnls
