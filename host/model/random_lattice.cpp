#include "model/random_lattice.hpp"

#include <Random123/philox.h>

#include <cmath>

#include "model/ensemble.hpp"
#include "model/scalar_arithmetic.hpp"

namespace ddnls {
namespace {

/// The bonds along the last axis come first, so that a box with one line is the chain.
enum class Purpose : std::uint64_t { epsilon, phase, dq, dp, bond };

/// The numbers of one realization, by the offset of a site from an origin.
struct Stream {
  std::uint64_t seed;
  std::int64_t realization;
  Lattice lattice;
  Point origin;

  /// In [0, 1), from Philox4x64-10 (Salmon, Moraes, Dror and Shaw, SC11).
  [[nodiscard]] double uniform(const Point& point, Purpose purpose, int variant = 0) const {
    // The offset along the last axis has a word of the counter, and the others share one.
    const int last = lattice.dimensions - 1;
    std::uint64_t outer = 0;
    for (int axis = 0; axis < last; ++axis)
      outer = outer << 32U | static_cast<std::uint32_t>(point.at[axis] - origin.at[axis]);
    const philox4x64_ctr_t counter{{static_cast<std::uint64_t>(point.at[last] - origin.at[last]),
                                    static_cast<std::uint64_t>(purpose) + variant,
                                    static_cast<std::uint64_t>(realization), outer}};
    const philox4x64_key_t key{{seed, 0}};
    return static_cast<double>(philox4x64(counter, key).v[0] >> 11U) * 0x1p-53;
  }
};

}  // namespace

Region packet_region(const Parameters& parameters) {
  Region packet = lattice_of(parameters).whole();
  const std::int64_t width = parameters.packet_width.value_or(usual_packet_width);
  for (Span& span : packet) {
    // Without a packet, a short chain still takes its disorder from the usual one's first site.
    if (width < span.sites || (&span == packet.data() && parameters.shape.empty()))
      span = {(span.sites - width) / 2, width};
  }
  return packet;
}

State random_lattice(const Parameters& parameters, std::int64_t first, std::int64_t count) {
  const Lattice lattice = lattice_of(parameters);
  const Region packet = packet_region(parameters);
  const double disorder = parameters.disorder.value_or(0);
  const double bond_disorder = parameters.hopping_disorder.value_or(0);
  const int bond_axes = bond_disorder != 0 ? lattice.dimensions : 0;
  const double amplitude = std::sqrt(2 * parameters.density.value_or(0));

  State state;
  state.sites = lattice.sites;
  for (const StateArray& array : state_arrays(0, bond_axes))
    (state.*array.values).resize(count * state.sites);
  for (std::int64_t r = 0; r < count; ++r) {
    const Stream stream{
        parameters.seed, first + r, lattice, {{packet[0].first, packet[1].first, packet[2].first}}};
    for (std::int64_t l = 0, i = r * state.sites; l < state.sites; ++l, ++i) {
      const Point point = lattice.point(l);
      state.epsilon[i] = disorder * (stream.uniform(point, Purpose::epsilon) - 0.5);
      for (int axis = 0; axis < bond_axes; ++axis) {
        (state.*bond_arrays[axis].values)[i] =
            1 + bond_disorder * (stream.uniform(point, Purpose::bond, bond_axes - 1 - axis) - 0.5);
      }
      if (!contains(packet, point)) continue;
      scalar::Site site{amplitude, 0};
      scalar::apply_turn(site, scalar::reduce_angle(4 * stream.uniform(point, Purpose::phase)));
      state.q[i] = site.q;
      state.p[i] = site.p;
    }
  }
  return state;
}

void add_random_deviation(State& state, const Lattice& lattice, std::uint64_t seed,
                          std::int64_t first) {
  state.dq.assign(state.q.size(), 0);
  state.dp.assign(state.q.size(), 0);
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    const Chain chain = chain_of(state, r);
    std::optional<Stream> stream;
    for (std::int64_t l = 0; l < chain.sites; ++l) {
      if (chain.q[l] == 0 && chain.p[l] == 0) continue;
      const Point point = lattice.point(l);
      if (!stream) stream = {seed, first + r, lattice, point};
      chain.dq[l] = 2 * stream->uniform(point, Purpose::dq) - 1;
      chain.dp[l] = 2 * stream->uniform(point, Purpose::dp) - 1;
    }
  }
}

}  // namespace ddnls
