#pragma once

#include <vector>

#include "model/state_view.hpp"

namespace ddnls {

/// The excited sites of one realization as a system of their own, at a fixed norm. All of it uses
/// +, -, *, / and the square root in one order, so it has the same bits everywhere.
class Packet {
 public:
  using Wave = std::vector<scalar::Site>;

  /// Each of those sites, which are in their order, has that norm on average.
  Packet(const Model& model, const StateView& view, std::vector<std::int64_t> sites,
         double density);

  [[nodiscard]] std::int64_t size() const { return std::ssize(places_); }
  [[nodiscard]] Wave read() const;
  void write(const Wave& wave) const;

  /// Scales a wave to the packet's norm.
  void normalize(Wave& wave) const;
  [[nodiscard]] double energy(const Wave& wave) const;

  // `direction` is 1 for a high energy, and -1 for a low one.

  /// Equal amplitudes, with the signs that take the hopping energy that way.
  [[nodiscard]] Wave ordered(double direction) const;
  /// All of the norm on the site whose epsilon is furthest that way.
  [[nodiscard]] Wave gathered(double direction) const;
  /// Follows the gradient of the energy, for at most so many rounds, until that passes `enough` or
  /// gains no more.
  [[nodiscard]] Wave relaxed(Wave wave, double direction, double enough, std::int64_t rounds) const;

 private:
  struct Bond {
    std::int32_t from;
    std::int32_t to;
    double strength;  ///< minus the real part of H
    double twist;     ///< minus its imaginary part
  };

  /// The part of the energy's gradient that keeps the norm. Returns a bound on its slope.
  double gradient(const Wave& wave, Wave& result) const;

  Nonlinearity nonlinearity_;
  StateView view_;
  double norm_;
  std::vector<std::int64_t> places_;  ///< in the lattice
  std::vector<double> potential_;     ///< of each
  std::vector<Bond> bonds_;           ///< in the order of `from`
  double linear_radius_ = 0;
};

}  // namespace ddnls
