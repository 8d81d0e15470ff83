#include "cpu/baths.hpp"

#include <algorithm>

#include "arithmetic/scalar_open.hpp"
#include "engine/tiling.hpp"

namespace ddnls::cpu {

void Baths::add(const ConstStateView& view, std::int64_t number,
                std::span<const std::int64_t> elements) {
  const Model& model = program_.model;
  const double* const coupling = view.table(site_table::bath);
  const double* const factor = view.table(site_table::beta_factor);
  const auto offset = [&](std::int64_t l) {
    return elements[l] / lanes_ * pitch_ + elements[l] % lanes_;
  };
  constexpr std::int64_t unseen = INT64_MAX;
  std::vector<std::int64_t> columns(view.sites, unseen);
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (coupling[l] == 0) continue;
    columns[l] = std::ssize(own_);
    own_.push_back(offset(l));
    rows_.level.push_back(model.lattice.potential(view.epsilon, l) -
                          view.table(site_table::chemical_potential)[l]);
    rows_.factor.push_back(factor != nullptr ? factor[l] : 1);
    rows_.rate.push_back(coupling[l] * program_.open.half_step);
    rows_.kick.push_back(
        scalar::bath_kick(rows_.rate.back(), view.table(site_table::temperature)[l]));
    rows_.labels.push_back(scalar::site_label(number, l));
  }
  for (std::int64_t l = 0; l < view.sites; ++l) {
    if (coupling[l] == 0) continue;
    for_each_bond_of(model, view, l, [&](const Neighbour& other) {
      if (columns[other.site] == unseen) {
        columns[other.site] = -1 - std::ssize(rim_);
        rim_.push_back(offset(other.site));
      }
      entries_.push_back({columns[other.site], other.re, other.im});
    });
    row_ends_.push_back(std::ssize(entries_));
  }
}

void Baths::pack_vector(std::int64_t first, std::int64_t padded) {
  const auto length = [&](std::int64_t i) {
    return i < std::ssize(own_) ? row_ends_[i + 1] - row_ends_[i] : 0;
  };
  std::int64_t longest = 0;
  for (int lane = 0; lane < lanes_; ++lane) longest = std::max(longest, length(first + lane));
  for (std::int64_t k = 0; k < longest; ++k) {
    const std::int64_t at = std::ssize(rows_.neighbours);
    bool follow = true;
    for (std::int64_t i = first; i < first + lanes_; ++i) {
      // A short row takes 0 times its own site. Another's might be of a realization that is NaN.
      const auto [column, re, im] = k < length(i) ? entries_[row_ends_[i] + k] : Entry{i, 0, 0};
      rows_.neighbours.push_back(column >= 0 ? column : padded - 1 - column);
      rows_.re.push_back(re);
      if (!program_.lattice().is_real()) rows_.im.push_back(im);
      follow = follow && rows_.neighbours.back() == rows_.neighbours[at] + (i - first);
    }
    rows_.terms.push_back({follow ? rows_.neighbours[at] : -1, at});
  }
  rows_.term_ends.push_back(std::ssize(rows_.terms));
}

void Baths::pack(int waves) {
  const std::int64_t padded = round_up(std::ssize(own_), lanes_);
  for (std::int64_t first = 0; first < padded; first += lanes_) pack_vector(first, padded);
  for (auto* table : {&rows_.level, &rows_.factor, &rows_.rate, &rows_.kick}) table->resize(padded);
  rows_.labels.resize(padded);
  // So that the same site of two arrays falls on different sets of the cache.
  rows_.size = round_up(padded + std::ssize(rim_), 16) + 8;
  rows_.values.resize((2 + 4 * waves) * rows_.size);
  entries_ = std::vector<Entry>();
  row_ends_ = std::vector<std::int64_t>();
}

void Baths::take_half_step(const OpenKernels& kernels, std::int64_t step, int half, Waves waves,
                           int threads) {
  const auto count = static_cast<int>(waves.size());
  const std::int64_t padded = rows_.vectors() * lanes_;
  for (int w = 0; w < count; ++w) {
    const auto [q, p] = waves[w];
    const WaveView<double> packed = rows_.wave(w, false);
    const WaveView<double> guess = rows_.wave(w, true);
    for (std::int64_t i = 0; const std::int64_t at : own_)
      packed.q[i] = q[at], packed.p[i++] = p[at];
    for (std::int64_t i = padded; const std::int64_t at : rim_) {
      packed.q[i] = guess.q[i] = q[at];
      packed.p[i] = guess.p[i] = p[at];
      ++i;
    }
  }
  for (const bool result : {false, true}) {
    share_vectors(rows_.vectors(), threads, [&](std::int64_t begin, std::int64_t end) {
      kernels.bathe(program_.open, step, half, result, rows_, count, begin, end);
    });
  }
  for (int w = 0; w < count; ++w) {
    const auto [q, p] = waves[w];
    const WaveView<double> packed = rows_.wave(w, false);
    for (std::int64_t i = 0; const std::int64_t at : own_)
      q[at] = packed.q[i], p[at] = packed.p[i++];
  }
}

}  // namespace ddnls::cpu
