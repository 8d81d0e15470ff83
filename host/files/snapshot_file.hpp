#pragma once

// One snapshot, in memory and as a file. docs/files.md gives its format.

#include "ddnls/result.hpp"
#include "files/safe_file.hpp"
#include "model/state_view.hpp"
#include "samples/record.hpp"

namespace ddnls {

/// The waves of one realization, within the smallest box outside which they are 0.
struct Patch {
  Region region;
  State waves;
};
using Patches = std::vector<Patch>;  ///< [realization]

Patches patches_of(State state, const Lattice& lattice);
/// The inverse, without the site tables.
State whole_waves(Patches patches, const Lattice& lattice);

/// What ties a snapshot to its sample. The state is not at hand to compare, but these sums over it
/// tell one run from another.
struct Stamp {
  Stamp(const Record& record, std::int64_t sample);

  std::int64_t step;
  std::vector<std::int64_t> realization;
  std::vector<double> energy;
  std::vector<double> m2;
};

/// The size of a file whose patches have that many sites in all, or a little more.
double snapshot_bytes(const Record& record, double sites);

/// The file appears whole or not at all. It fails early if `spare` bytes would not stay free.
void write_snapshot(const NamedFile& file, const Record& record, std::int64_t sample,
                    const Patches& patches, const Averages& averages, std::uintmax_t spare);

/// False if the file is missing, or too damaged to tell.
bool is_of_another_run(const NamedFile& file, const Parameters& parameters, const Stamp& stamp);

/// The waves of the stamp's realizations; the file may hold others too. Throws InputError if it is
/// missing, damaged, or of another run.
State read_snapshot(const NamedFile& file, const Parameters& parameters, const Stamp& stamp);

/// Their averages, likewise.
Averages read_averages(const NamedFile& file, const Parameters& parameters, const Stamp& stamp);

}  // namespace ddnls
