#include "files/snapshot_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ddnls/error.hpp"
#include "files/layout.hpp"
#include "files/result_file.hpp"
#include "sums/averages.hpp"

namespace ddnls {
namespace {

constexpr std::pair<const char*, std::vector<double> Stamp::*> stamp_datasets[] = {
    {"energy", &Stamp::energy}, {"m2", &Stamp::m2}};

State empty_waves(std::int64_t realizations, const Lattice& lattice, int deviations) {
  State state;
  state.sites = lattice.sites;
  for (const StateArray& array : wave_arrays(deviations)) {
    (state.*array.values)
        .resize(realizations * lattice.sites *
                (array.role == StateArray::deviation ? deviations : 1));
  }
  return state;
}

/// Where a region of the realization at that place lies in an array's dataset.
h5::Block block_of(const Parameters& parameters, const StateArray& array, std::int64_t place,
                   const Region& region) {
  h5::Block block{{0, static_cast<hsize_t>(place)}, {1, 1}};
  const auto add = [&](const Span& span) {
    block.first.push_back(span.first);
    block.shape.push_back(span.sites);
  };
  if (array.role == StateArray::deviation && parameters.deviations > 1)
    add({0, parameters.deviations});
  const Lattice lattice = lattice_of(parameters);
  for (int axis = 0; axis < lattice.dimensions && !lattice.is_matrix(); ++axis) add(region[axis]);
  if (lattice.places > 1 || lattice.is_matrix()) add({0, lattice.places});
  return block;
}

template <class T>
std::vector<T> read_all(hid_t root, const char* name) {
  const h5::Handle dataset = h5::open_object(root, name);
  hsize_t size = 1;
  for (const hsize_t side : h5::shape_of(dataset)) size *= side;
  std::vector<T> values(size);
  h5::read_dataset(dataset, h5::type_of<T>(), values.data());
  return values;
}

/// Those of the stamp's realizations in the file, if it is their snapshot.
std::optional<std::vector<std::int64_t>> places_in(hid_t root, const Parameters& parameters,
                                                   const Stamp& stamp) {
  if (read_all<std::int64_t>(root, "step") != std::vector{stamp.step}) return std::nullopt;
  const auto numbers = read_all<std::int64_t>(root, "realization");
  // Until a packet reaches an end, its stamp is the same in lattices of any size.
  for (const StateArray& array : wave_arrays(deviation_count(parameters))) {
    auto shape = block_of(parameters, array, 0, lattice_of(parameters).whole()).shape;
    shape[1] = numbers.size();
    if (h5::shape_of(h5::open_object(root, array.name)) != shape) return std::nullopt;
  }
  std::vector<std::int64_t> places;
  for (const std::int64_t number : stamp.realization) {
    const auto found = std::ranges::lower_bound(numbers, number);
    if (found == numbers.end() || *found != number) return std::nullopt;
    places.push_back(found - numbers.begin());
  }
  for (const auto& [name, member] : stamp_datasets) {
    const auto stored = read_all<double>(root, name);
    if (stored.size() != numbers.size()) return std::nullopt;
    for (std::size_t r = 0; r < places.size(); ++r) {
      const double own = (stamp.*member)[r];
      if (stored[places[r]] != own && !(std::isnan(own) && std::isnan(stored[places[r]])))
        return std::nullopt;
    }
  }
  return places;
}

/// Returns read(the file's root, the places of the stamp's realizations there).
template <class Read>
auto read_from(const NamedFile& file, const Parameters& parameters, const Stamp& stamp,
               const Read& read) {
  if (std::error_code error; !std::filesystem::exists(file.path(), error)) {
    throw InputError(fmt::format(
        "the snapshot {} is missing; its folder must go along with the result file", file.shown()));
  }
  const h5::Access access;
  try {
    const h5::Handle root = h5::open_file(file.path());
    const auto places = places_in(root, parameters, stamp);
    if (!places) throw InputError(fmt::format("the snapshot {} is of another run", file.shown()));
    return read(root, *places);
  } catch (const h5::Error& error) {
    throw InputError(fmt::format("the snapshot {} is damaged: {}", file.shown(), error.what()));
  }
}

}  // namespace

Patches patches_of(State state, const Lattice& lattice) {
  Patches patches;
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    StateView view = view_of(state, r);
    view.tables() = {};
    const Region region = extent(lattice, lattice.whole(), [&](std::int64_t l) {
      for (int w = 0; w < view.waves(); ++w) {
        if (view.wave(w).q[l] != 0 || view.wave(w).p[l] != 0) return true;
      }
      return false;
    });
    patches.push_back({region, copy_of(lattice, view, region)});
  }
  return patches;
}

State whole_waves(Patches patches, const Lattice& lattice) {
  State state = empty_waves(std::ssize(patches), lattice, deviation_count(patches[0].waves));
  for (std::int64_t r = 0; r < std::ssize(patches); ++r)
    insert_waves(view_of(patches[r].waves, 0), lattice, view_of(state, r), patches[r].region);
  return state;
}

Stamp::Stamp(const Record& record, std::int64_t sample)
    : step(record.step[sample]), realization(record.realization) {
  for (const auto& [name, member] : stamp_datasets) {
    const std::span values = record.values(name, sample);
    (this->*member).assign(values.begin(), values.end());
  }
}

double snapshot_bytes(const Record& record, double sites) {
  const auto count = static_cast<double>(record.realizations());
  const auto lattice = static_cast<double>(record.parameters.sites);
  // Compressed zeros keep about a thousandth of their room, but most are never written.
  const double zeros = std::min(count * lattice - sites, 65536 * count + 100 * sites) / 500;
  const double averages =
      record.parameters.average_every ? 32.2 * count * lattice + 8 * lattice + 16384 : 0;
  return averages + 16.1 * (1 + record.deviations()) * (sites + zeros) + 24 * count + lattice / 20 +
         16384;
}

void write_snapshot(const NamedFile& file, const Record& record, std::int64_t sample,
                    const Patches& patches, const Averages& averages, std::uintmax_t spare) {
  const Parameters& parameters = record.parameters;
  std::int64_t sites = 0;
  for (const Patch& patch : patches) sites += patch.waves.sites;
  const auto bytes = static_cast<std::int64_t>(snapshot_bytes(record, static_cast<double>(sites)));
  std::error_code error;
  if (std::filesystem::space(file.path().parent_path(), error).available < bytes + spare)
    throw std::runtime_error(fmt::format("cannot write {}: the disk is nearly full", file.shown()));

  const auto fill = [&](hid_t root) {
    const Stamp stamp(record, sample);
    std::vector<NamedValue> attributes = list_parameters(parameters);
    // The planned end is no part of a snapshot, which an extended run keeps.
    std::erase_if(attributes, [](const NamedValue& value) { return value.name == "steps"; });
    attributes.push_back({"snapshot_format_version", format_version});
    for (const auto& [name, text] : own_provenance()) attributes.push_back({name, text});
    for (const auto& [name, value] : attributes) layout::write_attribute(root, {}, name, value);

    layout::RunAxes axes(root, record, {record.time_at(stamp.step)}, h5::Packing::compressed);
    layout::write(root, "step", std::vector{stamp.step}, {&axes.time});
    for (const auto& [name, member] : stamp_datasets)
      layout::write(root, name, stamp.*member, {&axes.time, &axes.realization});
    const bool filled = sites == record.realizations() * parameters.sites;
    for (const StateArray& array : wave_arrays(record.deviations())) {
      layout::Axes own = axes.of(array);
      own.insert(own.begin(), &axes.time);
      h5::Handle dataset = layout::create(root, array.name, H5T_NATIVE_DOUBLE, own,
                                          filled ? h5::Packing::plain : h5::Packing::compressed);
      for (std::int64_t r = 0; r < std::ssize(patches); ++r) {
        h5::write_block(dataset, H5T_NATIVE_DOUBLE,
                        block_of(parameters, array, r, patches[r].region),
                        (patches[r].waves.*array.values).data());
      }
      dataset.close();
    }
    if (parameters.average_every) layout::write_averages(root, axes, averages);
    axes.close();
  };
  replace_file(file, bytes, [&](const auto& partial) { layout::fill_file(file, partial, fill); });
}

bool is_of_another_run(const NamedFile& file, const Parameters& parameters, const Stamp& stamp) {
  const h5::Access access;
  try {
    return !places_in(h5::open_file(file.path()), parameters, stamp);
  } catch (const h5::Error&) {
    return false;
  }
}

State read_snapshot(const NamedFile& file, const Parameters& parameters, const Stamp& stamp) {
  return read_from(file, parameters, stamp,
                   [&](hid_t root, const std::vector<std::int64_t>& places) {
                     const Lattice lattice = lattice_of(parameters);
                     const std::int64_t count = std::ssize(places);
                     State state = empty_waves(count, lattice, deviation_count(parameters));
                     for (const StateArray& array : wave_arrays(deviation_count(parameters))) {
                       const h5::Handle dataset = h5::open_object(root, array.name);
                       for (std::int64_t r = 0; r < count; ++r) {
                         h5::read_block(dataset, H5T_NATIVE_DOUBLE,
                                        block_of(parameters, array, places[r], lattice.whole()),
                                        rows_of(state.*array.values, count, r, 1).data());
                       }
                     }
                     return state;
                   });
}

Averages read_averages(const NamedFile& file, const Parameters& parameters, const Stamp& stamp) {
  if (!parameters.average_every) return {};
  return read_from(
      file, parameters, stamp, [&](hid_t root, const std::vector<std::int64_t>& places) {
        const h5::Handle group = h5::open_object(root, "averages");
        const auto stored = std::ssize(read_all<std::int64_t>(root, "realization"));
        Averages averages;
        h5::read_attribute(group, "count", H5T_NATIVE_INT64, &averages.count);
        for (const auto& [name, member, over_cuts] : average_tables) {
          Table& table = averages.*member;
          table = {
              std::ssize(places), over_cuts ? lattice_of(parameters).cuts() : parameters.sites, {}};
          if (table.columns == 0) continue;
          const std::vector<double> all = read_all<double>(group, name);
          if (std::ssize(all) != stored * table.columns)
            throw h5::Error("its averages have the wrong shape");
          for (const std::int64_t place : places)
            std::ranges::copy(rows_of(all, stored, place, 1), std::back_inserter(table.values));
        }
        return averages;
      });
}

}  // namespace ddnls
