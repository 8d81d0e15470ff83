#pragma once

// How arrays, their axes and attributes are written, in result files and in snapshots.

#include <functional>
#include <optional>

#include "ddnls/result.hpp"
#include "files/hdf5.hpp"
#include "files/safe_file.hpp"
#include "model/state_view.hpp"
#include "options/value.hpp"
#include "samples/record.hpp"

namespace ddnls::layout {

/// A dimension scale, which names an axis for h5py and xarray.
struct Axis {
  template <class T>
  Axis(hid_t file, const char* name, const std::vector<T>& values,
       h5::Packing packing = h5::Packing::plain)
      : size(values.size()),
        scale(h5::create_dataset(file, name, h5::type_of<T>(), {size}, packing)) {
    h5::write_rows(scale, h5::type_of<T>(), 0, size, values.data());
    h5::make_scale(scale, name);
  }

  hsize_t size;
  h5::Handle scale;
};

using Axes = std::vector<const Axis*>;

/// The axes of a run's states at those times.
struct RunAxes {
  RunAxes(hid_t root, const Record& record, const std::vector<double>& times,
          h5::Packing sites = h5::Packing::plain);

  /// These axes, and then the lattice's.
  [[nodiscard]] Axes over_sites(Axes axes) const;
  /// Those before the sites. A single deviation has no axis of its own.
  [[nodiscard]] Axes of_rows(const StateArray& array) const;
  [[nodiscard]] Axes of(const StateArray& array) const { return over_sites(of_rows(array)); }
  void close();

  Axis realization;
  Axis time;
  std::vector<Axis> lattice;
  std::optional<Axis> vector;
};

/// Whether that array of /lattice has a column for each axis or coordinate.
inline bool is_table(std::string_view name) {
  return name == "vectors" || name == "positions" || name == "cell";
}

h5::Handle create(hid_t group, std::string_view name, hid_t type, const Axes& axes,
                  h5::Packing packing = h5::Packing::plain);

template <class T>
void write(hid_t group, std::string_view name, const std::vector<T>& values, const Axes& axes) {
  h5::Handle dataset = create(group, name, h5::type_of<T>(), axes);
  h5::write_rows(dataset, h5::type_of<T>(), 0, axes.front()->size, values.data());
  dataset.close();
}

/// The group /averages. A lattice without cuts has no currents there.
void write_averages(hid_t root, const RunAxes& axes, const Averages& averages);

/// A text also goes to `copies`, if there is such a group; see h5::Length.
void write_attribute(hid_t root, std::optional<hid_t> copies, const std::string& name,
                     const Value& value);

/// For replace_file(): has `fill` write the root of a new HDF5 file that is to become `file`.
void fill_file(const NamedFile& file, const std::filesystem::path& partial,
               const std::function<void(hid_t)>& fill);

}  // namespace ddnls::layout
