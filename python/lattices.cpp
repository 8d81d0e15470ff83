// Unit cells and matrices on their way in, and a run's lattice on its way out.

#include "matrices/readers.hpp"
#include "model/neighbours.hpp"
#include "options/option_table.hpp"
#include "options/parsing.hpp"
#include "python/bindings.hpp"
#include "setup/setup.hpp"
#include "text/rows.hpp"

namespace ddnls {
namespace {

using Path = std::filesystem::path;
using Indices = GivenArray<std::int32_t, 1>;

matrices::Positions positions_from(const std::optional<Matrix>& array) {
  if (!array) return {};
  return {static_cast<std::int64_t>(array->shape(0)),
          {array->data(), array->data() + array->size()}};
}

HoppingGraph graph_of_entries(std::int64_t sites, const Indices& rows, const Indices& columns,
                              const GivenArray<std::complex<double>, 1>& values,
                              const std::optional<Matrix>& positions) {
  HoppingMatrix matrix{sites, {}, positions_from(positions).values};
  matrix.entries.reserve(values.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    matrix.entries.push_back({rows(k), columns(k), values(k)});
  return HoppingGraph(matrix);
}

HoppingGraph graph_of_file(const Path& file, const std::optional<Matrix>& positions) {
  const auto parse = [&](std::string_view bytes) {
    return matrices::parse_matrix(bytes, positions_from(positions));
  };
  return HoppingGraph(text::parse_file(file, parse, text::Archives::accepted));
}

nb::dict stored(const HoppingGraph& graph) {
  GraphArrays arrays = arrays_of(*Graph::of(graph));
  nb::dict fields;
  fields["name"] = arrays.name;
  fields["axes"] = arrays.axes;
  for_each_graph_array(
      arrays, [&](const char* name, auto& values) { fields[name] = to_array(std::move(values)); });
  return fields;
}

void restore(HoppingGraph* self, const nb::dict& fields) {
  GraphArrays arrays{nb::cast<std::string>(fields["name"]), nb::cast<std::int64_t>(fields["axes"])};
  for_each_graph_array(arrays, [&]<class T>(const char* name, std::vector<T>& values) {
    const auto given = nb::cast<GivenArray<T, 1>>(fields[name]);
    values.assign(given.data(), given.data() + given.size());
  });
  new (self) HoppingGraph(graph_from(arrays));
}

/// Parameters of which only the lattice counts.
struct WholeLattice {
  Parameters parameters;
};

void settle(WholeLattice* self, const std::optional<HoppingGraph>& graph, const Sides& cells,
            const std::string& boundary, double flux, double hopping_disorder) {
  Options options = parse_options({{"boundary", boundary}}, false);
  options.lattice = graph.value_or(HoppingGraph());
  options.shape = cells;
  options.flux = flux;
  options.hopping_disorder = hopping_disorder;
  check_ranges(options);
  Parameters parameters = adopt_options(options);
  settle_lattice(options, parameters);
  new (self) WholeLattice{std::move(parameters)};
}

nb::tuple entries_of(const WholeLattice& self,
                     const std::map<std::string, GivenArray<double, 1>>& given) {
  SiteTables<const double> tables;
  for (int t = 0; t < site_table::count; ++t) {
    const auto table = given.find(site_tables[t].name);
    if (table == given.end() && t != site_table::epsilon) continue;
    if (table == given.end() || std::cmp_not_equal(table->second.size(), self.parameters.sites))
      throw InputError(std::string(site_tables[t].name) + " must have one value for each site");
    tables.table(t) = table->second.data();
  }
  const Model model = model_of(self.parameters);
  std::vector<double> ones;
  if (std::ranges::count(tables.bonds, nullptr) < max_axes) {
    if (self.parameters.lattice) throw InputError("hopping is for a plain chain or box");
    ones.assign(model.lattice.sites, 1);
    std::ranges::replace(tables.bonds, nullptr, ones.data());
  }
  if ((model.bond_disorder != 0) != (tables.table(site_table::bond_seed) != nullptr))
    throw InputError("bond_seed goes with the lattice and the hopping disorder of its own run");
  const HoppingMatrix matrix = without_gil([&] { return linear_operator(model, tables); });
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> columns;
  std::vector<std::complex<double>> values;
  for (const HoppingMatrix::Entry& entry : matrix.entries) {
    rows.push_back(entry.row);
    columns.push_back(entry.column);
    values.push_back(entry.value);
  }
  return nb::make_tuple(to_array(std::move(rows)), to_array(std::move(columns)),
                        to_array(std::move(values)));
}

}  // namespace

void bind_lattices(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> unlocked;
  nb::class_<HoppingGraph>(module, "Graph")
      .def_static("of_cell",
                  [](std::string_view toml) { return HoppingGraph(matrices::parse_cell(toml)); })
      .def_static("of_entries", graph_of_entries, unlocked)
      .def_static("of_file", graph_of_file, unlocked)
      .def_prop_ro("name", &HoppingGraph::name)
      .def_prop_ro("axes", [](const HoppingGraph& self) { return Graph::of(self)->axes; })
      .def_prop_ro("sites", [](const HoppingGraph& self) { return Graph::of(self)->size(); })
      .def_prop_ro("hermitian", [](const HoppingGraph& self) { return Graph::of(self)->hermitian; })
      .def("__getstate__", stored)
      .def("__setstate__", restore);
  nb::class_<WholeLattice>(module, "Lattice")
      .def("__init__", settle, nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg())
      .def("axes",
           [](const WholeLattice& self) {
             nb::dict axes;
             for (const auto& [name, length] : lattice_of(self.parameters).array_axes())
               axes[name] = length;
             return axes;
           })
      .def("positions",
           [](const WholeLattice& self) {
             return to_array(positions_of(lattice_of(self.parameters)));
           })
      .def("entries", entries_of);
  module.def("read_positions", [](const Path& file) {
    auto [sites, values] = text::parse_file(file, matrices::parse_positions);
    const auto rows = static_cast<std::size_t>(sites);
    const std::size_t columns = values.size() / rows;
    return to_array(std::move(values), {rows, columns});
  });
}

}  // namespace ddnls
