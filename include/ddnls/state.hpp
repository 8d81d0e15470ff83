#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls {

/// One or more realizations of the lattice, with psi = (q + ip) / sqrt(2).
/// Site l of realization r, both counted from 0, is element r * sites + l. In a box, the last axis
/// runs fastest.
struct State {
  std::int64_t sites = 0;       ///< of each realization
  std::vector<double> epsilon;  ///< the on-site energies
  std::vector<double> q;
  std::vector<double> p;
  /// The deviation vectors, or empty. With K of them, site l of vector k is element
  /// (r * K + k) * sites + l. They must be independent going in, and are orthonormal coming out.
  std::vector<double> dq;
  std::vector<double> dp;
  /// How the columns of its table were taken, as read_columns accepts them: "site,re,im,-".
  std::string columns = {};
  /// Doubts about the reading of its table, one line each.
  std::vector<std::string> warnings = {};
  /// The strength J of the bond from each site to the next along that axis. Empty if all are 1.
  std::vector<double> hopping_1 = {};
  std::vector<double> hopping_2 = {};
  std::vector<double> hopping_3 = {};
  /// The model of the run that it is from, as options: {"beta", "3"}. A run from this state warns
  /// of each that it leaves at a different default. Erase those whose default you mean.
  std::map<std::string, std::string> model = {};
  /// The factor of beta at each site. Empty if all are 1.
  std::vector<double> beta_factor = {};
  /// On a unit cell or a matrix with hopping disorder: a random number for each site. A bond's
  /// strength follows from those of its two sites. Result::matrix has the strengths themselves.
  std::vector<double> bond_seed = {};

  // The terms of an open or driven lattice. Each is empty if there is none.
  std::vector<double> loss = {};       ///< gamma, in -i gamma psi; negative is gain
  std::vector<double> source_re = {};  ///< f, which adds to i dpsi/dt
  std::vector<double> source_im = {};
  std::vector<double> drive_1 = {};  ///< v, in v cos(omega t + phi) psi
  std::vector<double> drive_2 = {};
  std::vector<double> drive_3 = {};
  std::vector<double> drive_4 = {};
  std::vector<double> bath = {};  ///< the coupling kappa to a heat bath
  std::vector<double> temperature = {};
  std::vector<double> chemical_potential = {};

  /// How many realizations its arrays hold.
  [[nodiscard]] std::int64_t realizations() const {
    for (const std::vector<double>* any :
         {&q, &epsilon, &hopping_1, &beta_factor, &bond_seed, &loss, &source_re, &source_im,
          &drive_1, &drive_2, &drive_3, &drive_4, &bath, &temperature, &chemical_potential}) {
      if (sites > 0 && !any->empty()) return static_cast<std::int64_t>(any->size()) / sites;
    }
    return 0;
  }
};

/// Reads a state table, text or .npy, with one row a site. A table of only the disorder leaves q
/// and p empty, and one of only the packet leaves epsilon empty. Named coordinates put the rows
/// in order. A box needs Options::shape, with its sides in reverse if a warning says so.
State read_state(const std::filesystem::path& file);

/// The same, with the columns named as by --columns, whatever the header says: "-,epsilon,re,im".
State read_columns(const std::filesystem::path& file, std::string_view columns);

}  // namespace ddnls
