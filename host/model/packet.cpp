#include "model/packet.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/neighbours.hpp"
#include "system/interruption.hpp"

namespace ddnls {
namespace {

double inner(const scalar::Site& a, const scalar::Site& b) { return a.q * b.q + a.p * b.p; }

scalar::Site times_i(const scalar::Site& site) { return {-site.p, site.q}; }

/// Kahan's sum, so that the energy of a huge packet is as exact as that of a small one.
class ExactSum {
 public:
  void add(double term) {
    const double next = sum_ + (term -= lost_);
    lost_ = (next - sum_) - term;
    sum_ = next;
  }
  [[nodiscard]] double value() const { return sum_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

}  // namespace

Packet::Packet(const Model& model, const StateView& view, std::vector<std::int64_t> sites,
               double density)
    : nonlinearity_(model.nonlinearity),
      view_(view),
      norm_(density * static_cast<double>(sites.size())),
      places_(std::move(sites)) {
  const Lattice& lattice = model.lattice;
  double strongest = 0;
  for (std::int32_t m = 0; m < size(); ++m) {
    potential_.push_back(lattice.potential(view.epsilon, places_[m]));
    linear_radius_ = std::max(linear_radius_, std::abs(potential_[m]));
    for_each_neighbour(model, view, places_[m], [&](const Neighbour& other) {
      const auto next = std::ranges::lower_bound(places_, other.site);
      if (other.reversed || next == places_.end() || *next != other.site) return;
      bonds_.push_back(
          {m, static_cast<std::int32_t>(next - places_.begin()), -other.re, -other.im});
      strongest = std::max(strongest, std::abs(other.re) + std::abs(other.im));
    });
  }
  linear_radius_ +=
      lattice.hopping_radius(lattice.is_box() ? strongest : 1 + model.bond_disorder / 2);
}

Packet::Wave Packet::read() const {
  Wave wave;
  for (const std::int64_t l : places_) wave.push_back({view_.q[l], view_.p[l]});
  return wave;
}

void Packet::write(const Wave& wave) const {
  for (std::int64_t m = 0; m < size(); ++m) {
    view_.q[places_[m]] = wave[m].q;
    view_.p[places_[m]] = wave[m].p;
  }
}

void Packet::normalize(Wave& wave) const {
  ExactSum squares;
  for (const scalar::Site& site : wave) squares.add(inner(site, site));
  const double factor = std::sqrt(2 * norm_ / squares.value());
  for (scalar::Site& site : wave) site = scalar::scaled(site, factor);
}

double Packet::energy(const Wave& wave) const {
  ExactSum energy;
  for (std::int64_t m = 0; m < size(); ++m) {
    const double w = inner(wave[m], wave[m]) / 2;
    energy.add(w * (potential_[m] + nonlinearity_.at(view_, places_[m]).energy_per_weight(w)));
  }
  for (const auto& [from, to, strength, twist] : bonds_) {
    energy.add(-strength * inner(wave[from], wave[to]));
    if (twist != 0) energy.add(-twist * inner(wave[from], times_i(wave[to])));
  }
  return energy.value();
}

Packet::Wave Packet::ordered(double direction) const {
  Wave wave(size(), {1, 0});
  for (const auto& [from, to, strength, twist] : bonds_) {
    if (to <= from) continue;
    const auto [q, p] = wave[from];
    if (twist == 0) {
      wave[to] = direction * strength > 0 ? scalar::Site{-q, 0 - p} : wave[from];
    } else {
      wave[to] = scalar::scaled({strength * q + twist * p, strength * p - twist * q},
                                -direction / std::sqrt(strength * strength + twist * twist));
    }
  }
  normalize(wave);
  return wave;
}

Packet::Wave Packet::gathered(double direction) const {
  const auto lower = [&](double a, double b) { return direction * a < direction * b; };
  Wave wave(size(), {0, 0});
  wave[std::ranges::max_element(potential_, lower) - potential_.begin()].q = 1;
  normalize(wave);
  return wave;
}

double Packet::gradient(const Wave& wave, Wave& result) const {
  double steepest = 0;
  for (std::int64_t m = 0; m < size(); ++m) {
    const double shift = nonlinearity_.at(view_, places_[m]).shift(inner(wave[m], wave[m]) / 2);
    result[m] = scalar::scaled(wave[m], potential_[m] + shift);
    steepest = std::max(steepest, std::abs(shift));
  }
  const auto subtract = [](scalar::Site& from, double factor, const scalar::Site& site) {
    from = {from.q - factor * site.q, from.p - factor * site.p};
  };
  for (const auto& [from, to, strength, twist] : bonds_) {
    subtract(result[from], strength, wave[to]);
    subtract(result[to], strength, wave[from]);
    if (twist == 0) continue;
    subtract(result[from], twist, times_i(wave[to]));
    subtract(result[to], -twist, times_i(wave[from]));
  }
  double along = 0;
  for (std::int64_t m = 0; m < size(); ++m) along += inner(result[m], wave[m]);
  for (std::int64_t m = 0; m < size(); ++m) subtract(result[m], along / (2 * norm_), wave[m]);
  return 2 * linear_radius_ + (1 + nonlinearity_.sigma) * steepest;
}

Packet::Wave Packet::relaxed(Wave wave, double direction, double enough,
                             std::int64_t rounds) const {
  // Nesterov's method, which starts anew whenever it overshoots.
  double best = direction * energy(wave);
  Wave ahead = wave;
  Wave next = wave;
  double streak = 0;
  for (std::int64_t round = 0; round < rounds && best < direction * enough; ++round) {
    check_interruption();
    const double rate = direction / gradient(ahead, next);
    for (std::int64_t m = 0; m < size(); ++m) {
      next[m] = {ahead[m].q + rate * next[m].q, ahead[m].p + rate * next[m].p};
      // A far tail must not turn subnormal.
      if (inner(next[m], next[m]) < 1e-60 * norm_) next[m] = {0, 0};
    }
    normalize(next);
    const double reached = direction * energy(next);
    if (!(reached > best)) {
      if (std::exchange(streak, 0) == 0) break;
      ahead = wave;
      continue;
    }
    best = reached;
    const double momentum = streak / (streak + 3);
    ++streak;
    for (std::int64_t m = 0; m < size(); ++m) {
      ahead[m] = {next[m].q + momentum * (next[m].q - wave[m].q),
                  next[m].p + momentum * (next[m].p - wave[m].p)};
    }
    normalize(ahead);
    std::swap(wave, next);
  }
  return wave;
}

}  // namespace ddnls
