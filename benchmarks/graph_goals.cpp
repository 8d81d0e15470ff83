// The speed goals of unit cells and matrices, beside the tuned chain, the tuned plane and BLAS.

#include <algorithm>
#include <numeric>
#include <random>

#include "benchmarks/cases.hpp"
#include "system/blas.hpp"

namespace ddnls::bench {
namespace {

constexpr int matrix_sites = 1024;

/// A ring through the sites in a random order, and a random partner for each: three bonds a site.
HoppingGraph cubic_graph() {
  std::mt19937_64 random(matrix_sites);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::vector<int> order(matrix_sites);
  std::iota(order.begin(), order.end(), 0);
  HoppingMatrix matrix{matrix_sites, {}};
  for (const int stride : {1, 2}) {
    std::ranges::shuffle(order, random);
    for (int i = 0; i < matrix_sites; i += stride) {
      const int other = order[(i + 1) % matrix_sites];
      matrix.entries.insert(matrix.entries.end(), {{order[i], other, -1}, {other, order[i], -1}});
    }
  }
  return HoppingGraph(matrix);
}

HoppingGraph long_range_chain() {
  HoppingMatrix matrix{matrix_sites, {}};
  for (int l = 0; l < matrix_sites; ++l) {
    for (int m = 0; m < matrix_sites; ++m)
      matrix.entries.push_back({l, m, l == m ? 0 : -1.0 / (l - m) / (l - m)});
  }
  return HoppingGraph(matrix);
}

/// Under LN2P.
Workload of_cells(const char* name, const std::vector<std::int64_t>& shape, bool single,
                  double flux = 0) {
  const HoppingGraph cell = name != nullptr ? HoppingGraph(name) : HoppingGraph();
  return {.scheme = "LN2P",
          .sites = Lattice::box(shape, {}).sites * (cell ? Graph::of(cell)->size() : 1),
          .shape = shape,
          .single = single,
          .lattice = cell,
          .flux = flux};
}

/// Each H flow is four real products, with two matrices that depend on its length.
Work prepare_products(const Workload& workload) {
  const std::vector<Flow> flows = Scheme(workload.scheme).flows();
  const auto hops = std::ranges::count(flows, Part::H, &Flow::part);
  const auto columns = static_cast<int>(workload.realizations);
  return
      [=, matrices = std::vector(hops, std::vector(std::size_t{matrix_sites} * matrix_sites, 1e-3)),
       x = std::vector(workload.sites * columns, 1.0)] {
        const BlasThreads one(1);
        std::vector<double> y(x.size());
        for (std::int64_t product = 0; product < 4 * hops; ++product)
          add_product(matrix_sites, columns, 1, matrices[product / 2 % hops].data(), x.data(),
                      y.data());
        return static_cast<double>(x.size());
      };
}

}  // namespace

void add_graph_goals() {
  const auto add = [](const std::string& name, const Workload& workload) {
    add_case("goal/graph/" + name, workload);
  };
  add("chain", of_cells(nullptr, {1000}, true));
  add("diamond", of_cells("diamond", {333}, true));
  add("sawtooth", of_cells("sawtooth", {500}, true));
  add("square", of_cells(nullptr, {256, 256}, true));
  add("honeycomb", of_cells("honeycomb", {181, 181}, true));
  add("kagome", of_cells("kagome", {148, 148}, true));
  add("random", {.scheme = "LN2P",
                 .sites = matrix_sites,
                 .realizations = 32,
                 .single = true,
                 .lattice = cubic_graph()});
  add("real bonds", of_cells("honeycomb", {181, 181}, false));
  add("complex bonds", of_cells("honeycomb", {181, 181}, false, 0.1));
  const Workload full{.scheme = "SABA2",
                      .sites = matrix_sites,
                      .realizations = 64,
                      .engine = "dense",
                      .lattice = long_range_chain()};
  add("full", full);
  add_case("goal/graph/products", [full] { return prepare_products(full); });
}

void print_graph_goals(const Timings& timings) {
  const auto row = [&](const std::string& what, const std::string& above, const std::string& below,
                       const char* goal) {
    print_ratio(timings, what, "graph/" + above, "graph/" + below, 1, goal);
  };
  for (const std::string name : {"diamond", "sawtooth"})
    row("LN2P in floats, " + name + ": time a site over the chain", name, "chain", "<= 2");
  for (const std::string name : {"honeycomb", "kagome"})
    row("LN2P in floats, " + name + ": over the square plane", name, "square", "<= 1.5");
  row("LN2P in floats, 32 random graphs of degree 3: over the chain", "random", "chain", "<= 3");
  row("LN2P in doubles, honeycomb: with flux over without", "complex bonds", "real bonds", "<= 4");
  row("SABA2, 64 full matrices of 1024 sites: over their products", "full", "products", "<= 1.3");
}

}  // namespace ddnls::bench
