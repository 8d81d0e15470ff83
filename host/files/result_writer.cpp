#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "ddnls/ddnls.hpp"
#include "files/additions.hpp"
#include "files/file_lock.hpp"
#include "files/gear_log.hpp"
#include "files/hdf5.hpp"
#include "files/result_file.hpp"
#include "options/option_table.hpp"
#include "samples/statistics.hpp"
#include "sums/histogram.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

/// A dimension scale, which names an axis for h5py and xarray.
struct Axis {
  template <class T>
  Axis(hid_t file, const char* name, const std::vector<T>& values)
      : size(values.size()), scale(h5::create_dataset(file, name, h5::type_of<T>(), {size})) {
    h5::write_rows(scale, h5::type_of<T>(), 0, size, values.data());
    h5::make_scale(scale, name);
  }

  hsize_t size;
  h5::Handle scale;
};

using Axes = std::vector<const Axis*>;

/// The axes of a file.
struct FileAxes {
  FileAxes(hid_t root, const Record& record)
      : realization(root, "realization", record.realization),
        time(root, "time", record.times()),
        bin(root, "bin", lower_edges()) {
    const Lattice box = lattice_of(record.parameters);
    for (int axis = 0; axis < box.dimensions; ++axis)
      lattice.emplace_back(root, axis_dataset(box, axis), from_one(box.side[axis]));
    if (record.deviations() > 1) vector.emplace(root, "vector", from_one(record.deviations()));
  }

  static std::vector<double> lower_edges() {
    std::vector<double> edges = histogram::edges();
    edges.pop_back();
    return edges;
  }
  static std::vector<std::int64_t> from_one(std::int64_t count) {
    std::vector<std::int64_t> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 1);
    return numbers;
  }

  /// These axes, and then the lattice's.
  [[nodiscard]] Axes over_sites(Axes axes) const {
    for (const Axis& axis : lattice) axes.push_back(&axis);
    return axes;
  }
  /// A single deviation has no axis of its own.
  [[nodiscard]] Axes of_deviations() const {
    return vector ? Axes{&realization, &*vector} : Axes{&realization};
  }
  [[nodiscard]] Axes of(const StateArray& array) const {
    return over_sites(array.role == StateArray::deviation ? of_deviations() : Axes{&realization});
  }

  void close() {
    for (Axis* axis : {&realization, &time, &bin}) axis->scale.close();
    for (Axis& axis : lattice) axis.scale.close();
    if (vector) vector->scale.close();
  }

  Axis realization;
  Axis time;
  Axis bin;
  std::vector<Axis> lattice;
  std::optional<Axis> vector;
};

h5::Handle create(hid_t group, std::string_view name, hid_t type, const Axes& axes) {
  std::vector<hsize_t> shape;
  for (const Axis* axis : axes) shape.push_back(axis->size);
  h5::Handle dataset = h5::create_dataset(group, std::string(name), type, shape);
  unsigned dimension = 0;
  for (const Axis* axis : axes) h5::attach_scale(dataset, axis->scale, dimension++);
  return dataset;
}

template <class T>
void write(hid_t group, std::string_view name, const std::vector<T>& values, const Axes& axes) {
  h5::Handle dataset = create(group, name, h5::type_of<T>(), axes);
  h5::write_rows(dataset, h5::type_of<T>(), 0, (*axes.begin())->size, values.data());
  dataset.close();
}

/// A text goes to both `root` and `restart`; see h5::Length.
void write_attribute(hid_t root, hid_t restart, const std::string& name, const Value& value) {
  const auto write_held = [&]<class T>(const T& held) {
    if constexpr (std::is_same_v<T, Scheme>) {
      std::string parts;
      std::vector<double> coefficients;
      for (const Flow& flow : held.flows()) {
        parts += static_cast<char>(flow.part);
        coefficients.push_back(flow.coefficient);
      }
      write_attribute(root, restart, name, held.name());
      write_attribute(root, restart, name + "_parts", parts);
      write_attribute(root, restart, name + "_order", std::int64_t{held.order()});
      if (coefficients.empty()) return;
      h5::write_attribute(root, (name + "_coefficients").c_str(), H5T_NATIVE_DOUBLE,
                          coefficients.data(), coefficients.size());
    } else if constexpr (std::is_same_v<T, Sides>) {
      h5::write_attribute(root, name.c_str(), H5T_NATIVE_INT64, held.data(), held.size());
    } else if constexpr (std::is_same_v<T, std::string>) {
      // The warnings are lines, each of them printable.
      const std::string safe = name == "warnings" ? held : text::printable(held);
      h5::write_text(root, name.c_str(), safe, h5::Length::variable);
      h5::write_text(restart, name.c_str(), safe, h5::Length::fixed);
    } else {
      const std::conditional_t<std::is_same_v<T, bool>, std::int64_t, T> number = held;
      h5::write_attribute(root, name.c_str(), h5::type_of<std::decay_t<decltype(number)>>(),
                          &number);
    }
  };
  std::visit(write_held, value);
}

void write_samples(hid_t root, const Record& record, const FileAxes& axes) {
  const Axis& time = axes.time;
  write(root, "step", record.step, {&time});
  write(root, "elapsed", record.elapsed, {&time});
  write(root, "histogram", record.histogram, {&time, &axes.bin});

  const h5::Handle observables = h5::create_group(root, "observables");
  for (const Column& column : record.columns) {
    write(observables, column.observable.name, transposed(column.values, record.realizations()),
          {&axes.realization, &time});
  }
  const h5::Handle statistics = h5::create_group(root, "statistics");
  for (const auto& [name, values] : ensemble_statistics(record))
    write(statistics, name, values, {&time});

  const h5::Handle profiles = h5::create_group(root, "profiles");
  write(profiles, "norm", record.norm_profile, axes.over_sites({&time}));
  if (record.deviations() > 0)
    write(profiles, "deviation", record.deviation_profile, axes.over_sites({&time}));
}

/// A few realizations at a time, so that no second copy of the ensemble is needed.
void write_finished_state(hid_t root, const Record& record, const Ensemble& ensemble,
                          const FileAxes& axes) {
  const h5::Handle group = h5::create_group(root, "state");
  std::vector<h5::Handle> datasets;
  const std::vector<StateArray> arrays = state_arrays(record.parameters);
  datasets.reserve(arrays.size());
  for (const StateArray& array : arrays)
    datasets.push_back(create(group, array.name, H5T_NATIVE_DOUBLE, axes.of(array)));
  std::int64_t stride = ensemble.size();
  for (const h5::Handle& dataset : datasets)
    stride = std::min(stride, static_cast<std::int64_t>(h5::rows_per_chunk(h5::shape_of(dataset))));
  for (std::int64_t first = 0; first < ensemble.size(); first += stride) {
    const std::int64_t count = std::min(stride, ensemble.size() - first);
    const State part = finished_state(record, slice(ensemble, first, count));
    for (std::size_t a = 0; a < datasets.size(); ++a) {
      h5::write_rows(datasets[a], H5T_NATIVE_DOUBLE, first, count, (part.*arrays[a].values).data());
    }
  }
  for (h5::Handle& dataset : datasets) dataset.close();
}

void write_restart(hid_t group, const Record& record, const Ensemble& ensemble,
                   const FileAxes& axes) {
  for (const StateArray& array : state_arrays(record.parameters)) {
    if (array.role != StateArray::lattice)
      write(group, array.name, ensemble.state.*array.values, axes.of(array));
  }
  const Axis& realization = axes.realization;
  write(group, "floor", ensemble.floor, {&realization});
  write(group, "exponent", ensemble.exponent, axes.of_deviations());
  for (const auto& [name, member, since] : baseline_datasets) {
    std::vector<double> values;
    for (const Baseline& baseline : record.baseline) values.push_back(baseline.*member);
    write(group, name, values, {&realization});
  }
  for (std::size_t end = 0; end < 2 * axes.lattice.size(); ++end) {
    std::vector<double> values;
    for (const EndShares& limits : record.end_limits) values.push_back(limits[end]);
    write(group, end_limit_datasets[end], values, {&realization});
  }
}

void write_gears(hid_t root, hid_t restart, const Record& record, const Ensemble& ensemble,
                 const Axis& realization) {
  const GearColumns columns = gear_columns(record, ensemble);
  const h5::Handle group = h5::create_group(root, "gears");
  std::vector<std::int64_t> rows(columns.reals.at("tau").size());
  std::iota(rows.begin(), rows.end(), 0);
  Axis gear(group, "gear", rows);
  for (const auto& [name, values] : columns.counts) write(group, name, values, {&gear});
  for (const auto& [name, values] : columns.reals) write(group, name, values, {&gear});
  gear.scale.close();
  std::string names;
  for (const Scheme& scheme : schemes()) names += (names.empty() ? "" : " ") + scheme.name();
  h5::write_text(group, "schemes", names, h5::Length::variable);

  std::map<std::string, std::vector<double>> memories;
  for (const GearHistory& history : ensemble.histories)
    for_each_number(history.memory, format_version, [&](const std::string& name, double value) {
      memories[name].push_back(value);
    });
  for (const auto& [name, values] : memories)
    write(restart, "auto_" + name, values, {&realization});
}

OwnNames names_in(hid_t root) {
  OwnNames names;
  for (const std::string& name : h5::list_tree(root)) names.paths.insert("/" + name);
  for (const std::string& name : h5::list_attributes(root)) names.attributes.insert(name);
  return names;
}

/// The file's size, or a little more.
std::int64_t estimate_bytes(const Record& record, const Ensemble& ensemble) {
  const std::int64_t fields = 1 + ensemble.deviations();
  const std::int64_t sites = ensemble.state.sites;
  std::int64_t values =
      ensemble.size() *
          (sites * (1 + model_of(record.parameters).bond_axes() + 4 * fields) + 12 + fields) +
      sites + 256 * std::ssize(record.columns) +
      record.samples() * ((ensemble.size() + 2) * std::ssize(record.columns) +
                          sites * std::min<std::int64_t>(fields, 2) + histogram::bins + 22);
  for (const GearHistory& history : ensemble.histories)
    values += 13 * std::ssize(history.gears) + std::int64_t{sizeof(Memory) / sizeof(double)};
  return values * 8 + values / 8 + 65536;
}

}  // namespace

std::vector<NamedValue> root_attributes(const Record& record, std::int64_t steps_done,
                                        std::int64_t version) {
  std::vector<NamedValue> attributes = list_parameters(record.parameters, version);
  attributes.insert(attributes.end(), {{"format_version", version},
                                       {"program", std::string("ddnls")},
                                       {"version", std::string(ddnls::version())},
                                       {"realizations", record.realizations()},
                                       {"first_realization", record.realization.front()},
                                       {"t_end", record.time_at(record.parameters.steps)},
                                       {"steps_done", steps_done},
                                       {"seconds", record.seconds},
                                       {"engine", record.engine}});
  if (version == 1) return attributes;
  std::string warnings;
  for (const Warning& warning : record.warnings)
    warnings +=
        fmt::format("{}: {}\n", Warning::kind_names[warning.kind], text::printable(warning.text));
  attributes.insert(attributes.end(), {{"columns", record.table_columns}, {"warnings", warnings}});
  if (version == 2) return attributes;
  attributes.insert(attributes.end(),
                    {{"merged", record.merged}, {"reference", record.by_reference}});
  if (record.ends_step) attributes.push_back({"ends_step", *record.ends_step});
  return attributes;
}

Saved write_result_file(const NamedFile& file, const Record& record, const Ensemble& ensemble,
                        const FileLock* lock, const OwnNames& replaced) {
  const Additions additions(file, replaced);
  Saved saved;
  std::vector<std::string> left;
  const auto fill = [&](hid_t root) {
    FileAxes axes(root, record);
    const h5::Handle restart = h5::create_group(root, "restart");
    for (const auto& [name, value] : root_attributes(record, ensemble.step))
      write_attribute(root, restart, name, value);
    write_samples(root, record, axes);
    write_finished_state(root, record, ensemble, axes);
    write_restart(restart, record, ensemble, axes);
    if (!ensemble.histories.empty()) write_gears(root, restart, record, ensemble, axes.realization);
    axes.close();
  };
  const auto write_partial = [&](const std::filesystem::path& partial) {
    const h5::Access access;
    try {
      h5::Handle root = h5::create_file(partial);
      fill(root);
      saved.own = names_in(root);
      left = additions.copy_to(root);
      root.close();
    } catch (const h5::Error& error) {
      throw std::runtime_error(fmt::format("cannot write {}: {}", file.shown(), error.what()));
    }
  };
  const auto confirm = [&](const std::filesystem::path& partial) {
    if (lock != nullptr) lock->confirm(partial);
    if (left.empty()) return;
    saved.notice = fmt::format(
        "{} is written anew, without some of what was added to it ({}), so the old file is kept as "
        "{}",
        file.shown(), fmt::join(left, ", "), text::printable(keep_copy(file).string()));
  };
  replace_file(file, estimate_bytes(record, ensemble) + additions.bytes(), write_partial, confirm);
  return saved;
}

}  // namespace ddnls
