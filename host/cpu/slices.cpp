#include "cpu/slices.hpp"

#include <cstring>
#include <string_view>
#include <unordered_map>

#include "engine/tiling.hpp"
#include "model/neighbours.hpp"
#include "schemes/passes.hpp"

namespace ddnls::cpu {
namespace {

/// Keeps a list once, if it is among the first so many different ones.
template <class T>
class ListStore {
 public:
  /// Returns where in `values` the list begins.
  std::size_t add(std::span<const T> list) {
    const std::size_t hash = std::hash<std::string_view>()(
        {reinterpret_cast<const char*>(list.data()), list.size_bytes()});
    const auto known = places_.find(hash);
    if (known != places_.end() && known->second + list.size() <= values.size() &&
        (list.empty() || std::memcmp(&values[known->second], list.data(), list.size_bytes()) == 0))
      return known->second;
    if (places_.size() < 4096) places_[hash] = values.size();
    values.insert(values.end(), list.begin(), list.end());
    return values.size() - list.size();
  }

  std::vector<T> values;

 private:
  std::unordered_map<std::size_t, std::size_t> places_;
};

}  // namespace

Arrangement::Arrangement(const Lattice& lattice, int width, bool across)
    : sites(lattice.sites),
      width(width),
      across(across),
      bands(across || 2 * lattice.sites < width * lattice.places ? 1 : lattice.places),
      columns(across ? sites : ceil_div(sites / bands, width)) {}

template <class Real>
Slices<Real>::Slices(const Model& model, const Arrangement& arrangement,
                     std::span<const StateView> views) {
  constexpr int width = slice_width<Real>;
  const bool across = arrangement.across;
  // Realizations with the same bonds have the same entries in all lanes.
  const bool alike = across && !model.bonds;
  const int used = alike ? 1 : across ? static_cast<int>(views.size()) : width;
  ListStore<Term> term_store;
  ListStore<Real> lane_store;
  struct LaneEntry {
    std::pair<std::int64_t, std::int64_t> key;  ///< its rank and its offset
    int lane;
    Real re;
    Real im;
  };
  std::vector<LaneEntry> entries;
  std::vector<Term> own;
  for (std::int64_t slice = 0; slice < arrangement.bands * arrangement.columns; ++slice) {
    const std::int64_t band = slice / arrangement.columns;
    const std::int64_t column = slice % arrangement.columns;
    entries.clear();
    for (int lane = 0; lane < used; ++lane) {
      const std::int64_t l = across ? column : (column * width + lane) * arrangement.bands + band;
      if (l >= arrangement.sites) break;
      const std::int64_t here = arrangement.element(l);
      for_each_link(model, views[across ? lane : 0], l, [&](const Neighbour& other) {
        entries.push_back({{other.rank, arrangement.element(other.site) - here},
                           lane,
                           held_entry<Real>(other.re),
                           held_entry<Real>(other.im)});
        const std::int64_t apart =
            std::abs(other.site / arrangement.bands / (across ? 1 : width) - column);
        // The rest of a slice reaches into one more column.
        reach = std::max(reach, std::min(apart, arrangement.columns - apart) + 1);
      });
    }
    std::ranges::sort(entries, {}, &LaneEntry::key);
    own.clear();
    for (auto entry = entries.begin(); entry != entries.end();) {
      const LaneEntry first = *entry;
      Real parts[2 * width] = {};
      int equal = 0;
      for (; entry != entries.end() && entry->key == first.key; ++entry) {
        parts[entry->lane] = entry->re;
        parts[width + entry->lane] = entry->im;
        equal += entry->re == first.re && entry->im == first.im ? 1 : 0;
      }
      const auto offset = static_cast<std::int32_t>(first.key.second);
      if (alike || equal == width) {
        own.push_back({offset, -1, first.re, first.im});
      } else {
        const std::size_t at =
            lane_store.add({parts, model.lattice.is_real() ? width : 2U * width});
        own.push_back({offset, static_cast<std::int32_t>(at / width)});
      }
      cost += own.back().own < 0 ? 1 : 2;
    }
    cost += 3;
    const bool even = std::ranges::all_of(own, [](const Term& term) { return term.own < 0; });
    of_slice.push_back({static_cast<std::uint32_t>(term_store.add(own)),
                        static_cast<std::uint32_t>(own.size()), even ? 1U : 0U});
  }
  for (std::size_t i = of_slice.size() - 1; i > 0; --i) {
    Terms& before = of_slice[i - 1];
    if (before.first == of_slice[i].first && before.count == of_slice[i].count)
      before.run += of_slice[i].run;
  }
  terms = std::move(term_store.values);
  lanes = Rows<Real>(std::ssize(lane_store.values));
  std::ranges::copy(lane_store.values, lanes.get());
}

template struct Slices<double>;
template struct Slices<float>;

}  // namespace ddnls::cpu
