#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls {

/// One or more realizations of the lattice, with psi = (q + ip) / sqrt(2).
/// Site l of realization r, both counted from 0, is element r * sites + l.
struct State {
  std::int64_t sites = 0;
  std::vector<double> epsilon;
  std::vector<double> q;
  std::vector<double> p;
  /// The deviation vector, or empty. It may have any length going in, and has length 1 coming out.
  std::vector<double> dq;
  std::vector<double> dp;
  /// How the columns of its table were taken, as read_columns accepts them: "site,re,im,-".
  std::string columns = {};
  /// Doubts about the reading of its table, one line each.
  std::vector<std::string> warnings = {};

  [[nodiscard]] std::int64_t realizations() const {
    return sites > 0 ? static_cast<std::int64_t>((q.empty() ? epsilon : q).size()) / sites : 0;
  }
};

/// Reads a state table, text or .npy, with one row a site. A table of only the disorder leaves q
/// and p empty, and one of only the packet leaves epsilon empty.
State read_state(const std::filesystem::path& file);

/// The same, with the columns named as by --columns, whatever the header says: "-,epsilon,re,im".
State read_columns(const std::filesystem::path& file, std::string_view columns);

}  // namespace ddnls
