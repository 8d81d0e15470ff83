#include "model/random_lattice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "ddnls/error.hpp"
#include "model/packet.hpp"
#include "system/parallel.hpp"

namespace ddnls {
namespace {

/// The waves (start + c goal) / (1 + c envelope), site by site and at the packet's norm, for c from
/// 0 up. The envelope may be empty.
struct EnergyPath {
  const Packet& packet;
  const Packet::Wave& start;
  Packet::Wave goal;
  std::vector<double> envelope;

  [[nodiscard]] Packet::Wave at(double c) const {
    Packet::Wave wave(start.size());
    for (std::size_t m = 0; m < wave.size(); ++m) {
      const double divisor = envelope.empty() ? 1 + c : 1 + c * envelope[m];
      wave[m] = {(start[m].q + c * goal[m].q) / divisor, (start[m].p + c * goal[m].p) / divisor};
    }
    packet.normalize(wave);
    return wave;
  }

  /// An early wave on the path with that energy, which lies in that direction from the start's.
  [[nodiscard]] std::optional<Packet::Wave> reach(double energy, double direction) const {
    struct Probe {
      double c;
      double excess;
    };
    const auto probe = [&](double c) {
      check_interruption();
      return Probe{c, direction * (packet.energy(at(c)) - energy)};
    };
    Probe low = probe(0);
    Probe high = low;
    while (high.excess < 0) {
      if (high.c > 0x1p60) return std::nullopt;
      low = std::exchange(high, probe(high.c == 0 ? 0.25 : (high.c < 1024 ? 2 : 16) * high.c));
    }
    // Regula falsi, which every third time halves the interval, down to the last bit of c.
    for (int round = 0; high.excess != 0; ++round) {
      const double share = round % 3 == 2 ? 0.5 : low.excess / (low.excess - high.excess);
      double c = low.c + share * (high.c - low.c);
      if (!(c > low.c && c < high.c)) {
        if (std::isfinite(high.excess)) break;
        c = (low.c + high.c) / 2;
        if (!(c > low.c && c < high.c)) return std::nullopt;
      }
      const Probe middle = probe(c);
      (middle.excess < 0 ? low : high) = middle;
    }
    return at(-low.excess < high.excess ? low.c : high.c);
  }
};

/// The wave that goes furthest in a direction, or one that passes `enough`.
Packet::Wave extreme_wave(const Packet& packet, double direction, double enough) {
  // A huge packet gets fewer rounds, so that a refusal does not take long.
  const std::int64_t rounds = std::clamp<std::int64_t>(20'000'000 / packet.size(), 40, 3000);
  Packet::Wave spread = packet.relaxed(packet.ordered(direction), direction, enough, rounds);
  const double reached = direction * packet.energy(spread);
  if (reached >= direction * enough) return spread;
  Packet::Wave local = packet.relaxed(packet.gathered(direction), direction, enough, rounds);
  return direction * packet.energy(local) > reached ? local : spread;
}

/// Six digits, rounded into the range, so that the number itself can be asked for.
double rounded_inward(double value, double direction) {
  if (value == 0 || !std::isfinite(value)) return value;
  const double unit = std::pow(10, std::floor(std::log10(std::abs(value))) - 5);
  return direction * std::floor(direction * value / unit) * unit;
}

void move_packet(const Parameters& parameters, const StateView& view, std::int64_t realization) {
  const Model model = model_of(parameters);
  const Packet packet(model, view, packet_sites(parameters), *parameters.density);
  const auto sites = static_cast<double>(packet.size());
  const double wanted = *parameters.energy_density * sites;
  const Packet::Wave start = packet.read();
  const double initial = packet.energy(start);
  if (std::abs(wanted - initial) <= 1e-15 * std::abs(wanted)) return;
  const double direction = wanted > initial ? 1 : -1;

  // Where unequal amplitudes lead the right way, many sites share the change, and not one breather.
  const Nonlinearity term = strongest_term(model.nonlinearity, view);
  if (direction * term.beta > 0) {
    std::vector<double> envelope = random_envelope(parameters, realization);
    const double least = *std::ranges::min_element(envelope);
    // A weak nonlinearity leaves the first part of the way to the phases and the disorder.
    const double weakness = std::clamp(std::abs(term.shift(*parameters.density)), 1e-3, 1.0);
    for (double& number : envelope) number = weakness * (number - least);
    const EnergyPath path{
        packet, start,
        packet.relaxed(packet.ordered(direction), direction, direction * HUGE_VAL, 4),
        std::move(envelope)};
    if (const auto wave = path.reach(wanted, direction)) return packet.write(*wave);
  }
  // The further the goal lies beyond the wanted energy, the more of the random start is left.
  const Packet::Wave goal = extreme_wave(packet, direction, wanted + (wanted - initial) / 2);
  if (const auto wave = EnergyPath{packet, start, goal, {}}.reach(wanted, direction))
    return packet.write(*wave);

  const double near = packet.energy(goal) / sites;
  const double far = packet.energy(extreme_wave(packet, -direction, -direction * HUGE_VAL)) / sites;
  if (packet.size() == 1) {
    throw InputError(fmt::format(
        "--energy-density is {}, but the one excited site of realization {} has the energy {}, "
        "whatever its phase; use a larger --packet-width",
        *parameters.energy_density, realization, near));
  }
  throw InputError(fmt::format(
      "--energy-density is {}, but at --density {} the {} excited sites of realization {} reach "
      "only from {:.6g} to {:.6g}",
      *parameters.energy_density, *parameters.density, packet.size(), realization,
      rounded_inward(std::min(near, far), -1), rounded_inward(std::max(near, far), 1)));
}

}  // namespace

void meet_energy_density(const Parameters& parameters, State& state, std::int64_t first,
                         int threads) {
  in_parallel(state.realizations(), threads,
              [&](std::int64_t r) { move_packet(parameters, view_of(state, r), first + r); });
}

}  // namespace ddnls
