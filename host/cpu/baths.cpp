#include "cpu/baths.hpp"

#include <algorithm>
#include <cstring>

#include "arithmetic/scalar_open.hpp"
#include "engine/tiling.hpp"

namespace ddnls::cpu {
namespace {

/// Most stretches are one vector long, for which a call of memcpy would cost more than the copy.
void copy_sites(const WaveView<double>& from, std::int64_t first, std::int64_t length,
                const WaveView<double>& to, std::int64_t place) {
  constexpr int piece = 4;
  for (; length >= piece; length -= piece, first += piece, place += piece) {
    std::memcpy(to.q + place, from.q + first, piece * sizeof(double));
    std::memcpy(to.p + place, from.p + first, piece * sizeof(double));
  }
  for (std::int64_t i = 0; i < piece - 1 && i < length; ++i) {
    to.q[place + i] = from.q[first + i];
    to.p[place + i] = from.p[first + i];
  }
}

}  // namespace

void Baths::add(const ConstStateView& view, std::int64_t number,
                std::span<const std::int64_t> elements) {
  const Model& model = program_.model;
  const double* const factor = view.table(site_table::beta_factor);
  const auto offset = [&](std::int64_t l) {
    return elements[l] / lanes_ * pitch_ + elements[l] % lanes_;
  };
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (view.table(site_table::bath)[l] == 0) continue;
    const double rate = view.table(site_table::bath)[l] * program_.open.half_step;
    sites_.push_back(
        {offset(l),
         model.lattice.potential(view.epsilon, l) - view.table(site_table::chemical_potential)[l],
         factor != nullptr ? factor[l] : 1,
         rate,
         scalar::bath_kick(rate, view.table(site_table::temperature)[l]),
         scalar::site_label(number, l),
         {}});
    for_each_bond_of(model, view, l, [&](const Neighbour& other) {
      sites_.back().row.push_back({offset(other.site), other.re, other.im});
    });
  }
}

void Baths::pack_vector(std::int64_t first,
                        const std::unordered_map<std::int64_t, std::int64_t>& places) {
  const std::span sites = std::span(sites_).subspan(first, lanes_);
  std::size_t longest = 0;
  for (const BathSite& site : sites) {
    rows_.level.push_back(site.level);
    rows_.factor.push_back(site.factor);
    rows_.rate.push_back(site.rate);
    rows_.kick.push_back(site.kick);
    rows_.labels.push_back(site.label);
    longest = std::max(longest, site.row.size());
  }
  for (std::size_t k = 0; k < longest; ++k) {
    const std::int64_t at = std::ssize(rows_.neighbours);
    bool follow = true;
    for (int lane = 0; lane < lanes_; ++lane) {
      // A short row takes 0 times its own site. Another's might be of a realization that is NaN.
      const std::vector<Entry>& row = sites[lane].row;
      const Entry entry = k < row.size() ? row[k] : Entry{};
      rows_.neighbours.push_back(k < row.size() ? places.at(entry.offset) : first + lane);
      rows_.re.push_back(entry.re);
      if (!program_.lattice().is_real()) rows_.im.push_back(entry.im);
      follow = follow && rows_.neighbours.back() == rows_.neighbours[at] + lane;
    }
    rows_.terms.push_back({follow ? rows_.neighbours[at] : -1, at});
  }
  rows_.term_ends.push_back(std::ssize(rows_.terms));
}

void Baths::pack(int waves) {
  // In the engine's order, the neighbours of most vectors are vectors too.
  std::ranges::sort(sites_, {}, &BathSite::offset);
  std::unordered_map<std::int64_t, std::int64_t> places;
  std::int64_t next = 0;
  const auto place = [&](std::int64_t offset, std::vector<Stretch>& stretches) {
    if (!places.emplace(offset, next).second) return;
    if (stretches.empty() || stretches.back().offset + stretches.back().length != offset)
      stretches.push_back({offset, next, 0});
    ++stretches.back().length;
    ++next;
  };
  for (const BathSite& site : sites_) place(site.offset, own_);
  sites_.resize(next = round_up(next, lanes_));
  for (const BathSite& site : sites_) {
    for (const Entry& entry : site.row) place(entry.offset, rim_);
  }
  for (std::int64_t first = 0; first < std::ssize(sites_); first += lanes_)
    pack_vector(first, places);
  // So that the same site of two arrays falls on different sets of the cache.
  rows_.size = round_up(next, 16) + 88;
  rows_.values.resize((2 + 4 * waves) * rows_.size);
  sites_ = std::vector<BathSite>();
}

void Baths::take_half_step(const OpenKernels& kernels, std::int64_t step, int half, Waves waves,
                           int threads) {
  const auto count = static_cast<int>(waves.size());
  for (int w = 0; w < count; ++w) {
    const WaveView<double> wave = waves[w];
    const WaveView<double> to = rows_.wave(w, false);
    for (const auto [offset, packed, length] : own_) copy_sites(wave, offset, length, to, packed);
    for (const auto [offset, packed, length] : rim_) {
      for (const bool guess : {false, true})
        copy_sites(wave, offset, length, rows_.wave(w, guess), packed);
    }
  }
  for (const bool result : {false, true}) {
    share_vectors(rows_.vectors(), threads, [&](std::int64_t begin, std::int64_t end) {
      kernels.bathe(program_.open, step, half, result, rows_, count, begin, end);
    });
  }
  for (int w = 0; w < count; ++w) {
    const WaveView<double> wave = waves[w];
    const WaveView<double> from = rows_.wave(w, false);
    for (const auto [offset, packed, length] : own_) copy_sites(from, packed, length, wave, offset);
  }
}

}  // namespace ddnls::cpu
