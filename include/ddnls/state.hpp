#pragma once

#include <cstdint>
#include <filesystem>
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

  [[nodiscard]] std::int64_t realizations() const {
    return sites > 0 ? static_cast<std::int64_t>((q.empty() ? epsilon : q).size()) / sites : 0;
  }
};

/// Reads a state table: one row a site, with the columns epsilon, q, p and optionally dq, dp.
State read_state(const std::filesystem::path& file);

}  // namespace ddnls
