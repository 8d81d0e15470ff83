#pragma once

#include <complex>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls {

/// A cell that is repeated along one to three axes. Its sites are counted from 0.
struct UnitCell {
  struct Bond {
    std::int64_t from = 0;
    std::int64_t to = 0;
    std::vector<std::int64_t> cell;  ///< of `to`, along each axis
    std::complex<double> value;      ///< <from, cell 0| H |to, that cell>
  };

  std::vector<std::vector<double>> vectors;  ///< Cartesian, one for each axis
  std::vector<std::vector<double>> sites;    ///< Cartesian
  std::vector<Bond> bonds;
  std::vector<std::complex<double>> on_site = {};  ///< empty, or one for each site
  bool hermitian = true;  ///< each bond is listed once, and its conjugate is added
};

/// A square matrix H. Its sites are counted from 0.
struct HoppingMatrix {
  struct Entry {
    std::int32_t row = 0;
    std::int32_t column = 0;
    std::complex<double> value;
  };

  std::int64_t sites = 0;
  std::vector<Entry> entries;  ///< both triangles, in any order; repeated ones add up
  /// [site, axis] with one to three axes. If it is empty, each site is at its number, from 1.
  std::vector<double> positions = {};
  /// For the summary: how its file was taken, as in "an edge list, with the conjugates added".
  std::string reading = {};
};

/// Reads a cell from a TOML file whose keys are the members' names.
UnitCell read_cell(const std::filesystem::path& file);

/// Reads Matrix Market, SciPy's .npz, a dense .npy, or an edge list "l m [re [im]]"; and, if it is
/// named, a table of positions with one row a site.
HoppingMatrix read_matrix(const std::filesystem::path& file,
                          const std::filesystem::path& positions = {});

struct Graph;

/// A unit cell or a matrix that has been checked. Its copies share it. The constructors throw
/// InputError.
class HoppingGraph {
 public:
  /// None: nearest neighbours on a chain or in a box.
  HoppingGraph() = default;
  /// A built-in cell, such as "kagome".
  explicit HoppingGraph(std::string_view name);
  explicit HoppingGraph(const UnitCell& cell);
  explicit HoppingGraph(const HoppingMatrix& matrix);

  explicit operator bool() const { return graph_ != nullptr; }
  /// That of a built-in cell, or else "cell" or "matrix" and a digest of all its numbers.
  [[nodiscard]] std::string name() const;

 private:
  friend struct Graph;
  std::shared_ptr<const Graph> graph_;
  std::int64_t origin_[3] = {};  ///< for a part of a lattice, its first cell
};

}  // namespace ddnls
