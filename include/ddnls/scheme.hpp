#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ddnls {

/// An exactly solvable part of the Hamiltonian.
enum class Part : char {
  A = 'A',  ///< on-site terms
  H = 'H',  ///< all hopping
  B = 'B',  ///< hopping of the momenta
  C = 'C',  ///< hopping of the positions
  E = 'E',  ///< bonds (1,2), (3,4), ...
  O = 'O',  ///< bonds (2,3), (4,5), ...
  N = 'N',  ///< the nonlinear term
  Q = 'Q',  ///< the linear terms of the momenta, disorder and hopping: it moves q
  P = 'P',  ///< the linear terms of the positions: it moves p
  L = 'L',  ///< Q and P together, as a fitted product of the two
};

/// The flow of one part over the time coefficient * tau.
struct Flow {
  Part part = Part::A;
  double coefficient = 0;

  friend bool operator==(const Flow&, const Flow&) = default;
};

/// One step of a splitting method: its flows in the order they are applied.
class Scheme {
 public:
  /// AEO6BM, unless that cannot take the run's lattice. The run then takes a scheme that can.
  Scheme();

  /// A built-in scheme. Letter case, '_', '[' and ']' are ignored.
  /// "auto" has no flows of its own: it chooses schemes and steps as the run goes.
  explicit Scheme(std::string_view name);

  /// Merges equal neighbours. Throws InputError unless the parts make up the Hamiltonian and the
  /// coefficients of each sum to 1. An order of 0 means unknown.
  Scheme(std::string name, const std::vector<Flow>& flows, int order = 0);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::vector<Flow>& flows() const { return flows_; }
  [[nodiscard]] int order() const { return order_; }
  /// Whether each of its flows keeps the norm, to rounding.
  [[nodiscard]] bool keeps_norm() const;
  /// Whether it is `Scheme()`.
  [[nodiscard]] bool is_default() const { return is_default_; }

 private:
  std::string name_;
  std::vector<Flow> flows_;
  int order_ = 0;
  bool is_default_ = false;
};

/// The built-in schemes, the paper's nine first.
const std::vector<Scheme>& schemes();

/// Reads a list of flows, one "part coefficient" pair a line.
Scheme read_scheme(const std::filesystem::path& file);

}  // namespace ddnls
