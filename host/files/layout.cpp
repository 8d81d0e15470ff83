#include "files/layout.hpp"

#include <fmt/format.h>

#include <numeric>

#include "sums/averages.hpp"
#include "text/decode.hpp"

namespace ddnls::layout {
namespace {

std::vector<std::int64_t> from_one(std::int64_t count) {
  std::vector<std::int64_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

}  // namespace

RunAxes::RunAxes(hid_t root, const Record& record, const std::vector<double>& times,
                 h5::Packing sites)
    : realization(root, "realization", record.realization), time(root, "time", times) {
  for (const auto& [name, length] : lattice_of(record.parameters).array_axes()) {
    std::vector<std::int64_t> numbers = from_one(length);
    // A cell's sites count from 0, as in its bonds.
    if (std::string_view(name) == "place") std::iota(numbers.begin(), numbers.end(), 0);
    lattice.emplace_back(root, name, numbers, sites);
  }
  if (record.deviations() > 1) vector.emplace(root, "vector", from_one(record.deviations()));
}

Axes RunAxes::over_sites(Axes axes) const {
  for (const Axis& axis : lattice) axes.push_back(&axis);
  return axes;
}

Axes RunAxes::of_rows(const StateArray& array) const {
  return vector && array.role == StateArray::deviation ? Axes{&realization, &*vector}
                                                       : Axes{&realization};
}

void RunAxes::close() {
  for (Axis* axis : {&realization, &time}) axis->scale.close();
  for (Axis& axis : lattice) axis.scale.close();
  if (vector) vector->scale.close();
}

h5::Handle create(hid_t group, std::string_view name, hid_t type, const Axes& axes,
                  h5::Packing packing) {
  std::vector<hsize_t> shape;
  for (const Axis* axis : axes) shape.push_back(axis->size);
  h5::Handle dataset = h5::create_dataset(group, std::string(name), type, shape, packing);
  unsigned dimension = 0;
  for (const Axis* axis : axes) h5::attach_scale(dataset, axis->scale, dimension++);
  return dataset;
}

void write_averages(hid_t root, const RunAxes& axes, const Averages& averages) {
  const h5::Handle group = h5::create_group(root, "averages");
  write_attribute(group, {}, "count", averages.count);
  std::optional<Axis> cut;
  if (averages.norm_current.columns > 0)
    cut.emplace(group, "cut", from_one(averages.norm_current.columns));
  for (const auto& [name, table, over_cuts] : average_tables) {
    if (over_cuts && !cut) continue;
    write(group, name, (averages.*table).values,
          over_cuts ? Axes{&axes.realization, &*cut} : axes.over_sites({&axes.realization}));
  }
  if (cut) cut->scale.close();
}

void write_attribute(hid_t root, std::optional<hid_t> copies, const std::string& name,
                     const Value& value) {
  const auto write_held = [&]<class T>(const T& held) {
    if constexpr (std::is_same_v<T, Scheme>) {
      std::string parts;
      std::vector<double> coefficients;
      for (const Flow& flow : held.flows()) {
        parts += static_cast<char>(flow.part);
        coefficients.push_back(flow.coefficient);
      }
      write_attribute(root, copies, name, held.name());
      write_attribute(root, copies, name + "_parts", parts);
      write_attribute(root, copies, name + "_order", std::int64_t{held.order()});
      if (coefficients.empty()) return;
      h5::write_attribute(root, (name + "_coefficients").c_str(), H5T_NATIVE_DOUBLE,
                          coefficients.data(), coefficients.size());
    } else if constexpr (std::is_same_v<T, HoppingGraph>) {
      write_attribute(root, copies, name, held.name());
    } else if constexpr (std::is_same_v<T, Sides>) {
      h5::write_attribute(root, name.c_str(), H5T_NATIVE_INT64, held.data(), held.size());
    } else if constexpr (std::is_same_v<T, Reals>) {
      h5::write_attribute(root, name.c_str(), H5T_NATIVE_DOUBLE, held.data(), held.size());
    } else if constexpr (std::is_same_v<T, std::string>) {
      // The warnings are lines, each of them printable.
      const std::string safe = name == "warnings" ? held : text::printable(held);
      h5::write_text(root, name.c_str(), safe, h5::Length::variable);
      if (copies) h5::write_text(*copies, name.c_str(), safe, h5::Length::fixed);
    } else {
      const std::conditional_t<std::is_same_v<T, bool>, std::int64_t, T> number = held;
      h5::write_attribute(root, name.c_str(), h5::type_of<std::decay_t<decltype(number)>>(),
                          &number);
    }
  };
  std::visit(write_held, value);
}

void fill_file(const NamedFile& file, const std::filesystem::path& partial,
               const std::function<void(hid_t)>& fill) {
  const h5::Access access;
  try {
    h5::Handle root = h5::create_file(partial);
    fill(root);
    root.close();
  } catch (const h5::Error& error) {
    throw std::runtime_error(fmt::format("cannot write {}: {}", file.shown(), error.what()));
  }
}

}  // namespace ddnls::layout
