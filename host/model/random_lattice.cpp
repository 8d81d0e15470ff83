#include "model/random_lattice.hpp"

#include <Random123/philox.h>

#include <cmath>
#include <numeric>

#include "arithmetic/scalar_arithmetic.hpp"

namespace ddnls {
namespace {

/// The bonds along the last axis come first, so that a box with one line is the chain.
/// The further deviation vectors take the numbers from `further` on, two each.
enum class Purpose : std::uint64_t {
  epsilon,
  phase,
  dq,
  dp,
  bond,
  envelope = bond + max_axes,
  bond_seed,
  further = 16
};

/// The numbers of one realization, by the offset of a site from an origin.
struct Stream {
  std::uint64_t seed;
  std::int64_t realization;
  Lattice lattice;
  Point origin;

  /// In [0, 1), from Philox4x64-10 (Salmon, Moraes, Dror and Shaw, SC11).
  [[nodiscard]] double uniform(std::int64_t l, Purpose purpose, int variant = 0) const {
    const Point point = lattice.point(l);
    const auto place = static_cast<std::uint64_t>(lattice.place_of(l));
    // The offset along the last axis has a word of the counter, and the others share one.
    const int last = lattice.dimensions - 1;
    std::uint64_t outer = 0;
    for (int axis = 0; axis < last; ++axis)
      outer = outer << 32U | static_cast<std::uint32_t>(point.at[axis] - origin.at[axis]);
    const philox4x64_ctr_t counter{{static_cast<std::uint64_t>(point.at[last] - origin.at[last]),
                                    (place << 32U) + static_cast<std::uint64_t>(purpose) + variant,
                                    static_cast<std::uint64_t>(realization), outer}};
    const philox4x64_key_t key{{seed, 0}};
    return static_cast<double>(philox4x64(counter, key).v[0] >> 11U) * 0x1p-53;
  }
};

Stream stream_of(const Parameters& parameters, std::int64_t realization) {
  const Region packet = packet_region(parameters);
  return {parameters.seed,
          realization,
          lattice_of(parameters),
          {{packet[0].first, packet[1].first, packet[2].first}}};
}

}  // namespace

Region packet_region(const Parameters& parameters) {
  Region packet = lattice_of(parameters).whole();
  if (lattice_of(parameters).is_matrix()) return packet;
  const std::int64_t width = parameters.packet_width.value_or(usual_packet_width);
  for (Span& span : packet) {
    // Without a packet, a short chain still takes its disorder from the usual one's first site.
    if (width < span.sites || (&span == packet.data() && parameters.shape.empty()))
      span = {(span.sites - width) / 2, width};
  }
  return packet;
}

std::vector<std::int64_t> packet_sites(const Parameters& parameters) {
  const Lattice lattice = lattice_of(parameters);
  std::vector<std::int64_t> sites;
  if (!parameters.packet_width) return sites;
  for_each_run(lattice, packet_region(parameters), [&](std::int64_t first, std::int64_t length) {
    for (std::int64_t l = first; l < first + length; ++l) sites.push_back(l);
  });
  if (!lattice.is_matrix()) return sites;
  std::vector<double> distances(lattice.sites);
  for (int axis = 0; axis < lattice.coordinates(); ++axis) {
    const auto at = [&](std::int64_t l) { return lattice.position(l, {}, axis); };
    const auto [low, high] = std::ranges::minmax(sites, {}, at);
    for (const std::int64_t l : sites) {
      const double offset = at(l) - (at(low) + at(high)) / 2;
      distances[l] += offset * offset;
    }
  }
  std::ranges::stable_sort(sites, {}, [&](std::int64_t l) { return distances[l]; });
  sites.resize(*parameters.packet_width);
  std::ranges::sort(sites);
  return sites;
}

State random_lattice(const Parameters& parameters, std::int64_t first, std::int64_t count) {
  const Lattice lattice = lattice_of(parameters);
  const std::vector<std::int64_t> packet = packet_sites(parameters);
  const double disorder = parameters.disorder.value_or(0);
  const double bond_disorder = parameters.hopping_disorder.value_or(0);
  const int bond_axes = bond_disorder != 0 && lattice.is_box() ? lattice.dimensions : 0;
  const double amplitude = std::sqrt(2 * parameters.density.value_or(0));

  State state;
  state.sites = lattice.sites;
  state.epsilon = state.q = state.p = std::vector<double>(count * state.sites);
  for (const StateArray& array : bond_arrays.first(bond_axes)) state.*array.values = state.q;
  if (bond_disorder != 0 && !lattice.is_box()) state.bond_seed = state.q;
  for (std::int64_t r = 0; r < count; ++r) {
    const Stream stream = stream_of(parameters, first + r);
    for (std::int64_t l = 0, i = r * state.sites; l < state.sites; ++l, ++i) {
      state.epsilon[i] = disorder * (stream.uniform(l, Purpose::epsilon) - 0.5);
      for (int axis = 0; axis < bond_axes; ++axis) {
        (state.*bond_arrays[axis].values)[i] =
            1 + bond_disorder * (stream.uniform(l, Purpose::bond, bond_axes - 1 - axis) - 0.5);
      }
      if (!state.bond_seed.empty()) state.bond_seed[i] = stream.uniform(l, Purpose::bond_seed);
    }
    for (const std::int64_t l : packet) {
      scalar::Site site{amplitude, 0};
      scalar::apply_turn(site, scalar::reduce_angle(4 * stream.uniform(l, Purpose::phase)));
      state.q[r * state.sites + l] = site.q;
      state.p[r * state.sites + l] = site.p;
    }
  }
  return state;
}

std::vector<double> random_envelope(const Parameters& parameters, std::int64_t realization) {
  const Stream stream = stream_of(parameters, realization);
  std::vector<double> numbers;
  for (const std::int64_t l : packet_sites(parameters))
    numbers.push_back(stream.uniform(l, Purpose::envelope));
  return numbers;
}

void add_random_deviations(State& state, const Lattice& lattice, std::uint64_t seed,
                           std::int64_t first, int count) {
  const int given = deviation_count(state);
  const std::int64_t kept = std::min(given, count) * state.sites;
  for (std::vector<double>* array : {&state.dq, &state.dp}) {
    std::vector<double> all(count * state.q.size());
    for (std::int64_t r = 0; r < state.realizations(); ++r)
      std::copy_n(array->begin() + r * given * state.sites, kept,
                  all.begin() + r * count * state.sites);
    *array = std::move(all);
  }
  for (std::int64_t r = 0; r < state.realizations() && given < count; ++r) {
    const StateView view = view_of(state, r);
    std::vector<std::int64_t> sites;
    for (std::int64_t l = 0; l < view.sites; ++l) {
      if (view.q[l] != 0 || view.p[l] != 0) sites.push_back(l);
    }
    const Stream stream{seed, first + r, lattice, lattice.point(sites.empty() ? 0 : sites[0])};
    for (int k = given; k < count; ++k) {
      if (k >= 2 * std::ssize(sites)) {
        sites.resize(view.sites);
        std::iota(sites.begin(), sites.end(), 0);
      }
      const Purpose purpose = k == 0 ? Purpose::dq : Purpose::further;
      for (const std::int64_t l : sites) {
        view.wave(1 + k).q[l] = 2 * stream.uniform(l, purpose, 2 * k) - 1;
        view.wave(1 + k).p[l] = 2 * stream.uniform(l, purpose, 2 * k + 1) - 1;
      }
    }
  }
}

}  // namespace ddnls
