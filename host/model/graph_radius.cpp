// How fast the hopping can turn a wave. The sum of a row would waste steps on a star or a full
// matrix.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "arithmetic/scalar_arithmetic.hpp"
#include "model/graph.hpp"
#include "system/interruption.hpp"

namespace ddnls {
namespace {

using Vector = std::vector<double>;

/// For any positive x, the largest (M x)_i / x_i bounds the spectrum of M = (|H| + |H|^T) / 2
/// (Collatz and Wielandt). A few rounds bring x near the leading vector.
double perron_bound(const Graph& graph) {
  constexpr int rounds = 16;
  Vector x(graph.size(), 1);
  double best = HUGE_VAL;
  for (int round = 0; round < rounds; ++round) {
    check_interruption();
    Vector image(x.size());
    for (std::int64_t l = 0; l < graph.size(); ++l) {
      for (const Link& link : graph.row(l)) {
        const double half = std::sqrt(link.re * link.re + link.im * link.im) / 2;
        image[l] += half * x[link.to];
        image[link.to] += half * x[l];
      }
    }
    double bound = 0;
    for (std::size_t l = 0; l < x.size(); ++l) bound = std::max(bound, image[l] / x[l]);
    if (!(bound < 0.999 * best) || bound == 0) return std::min(best, bound);
    best = bound;
    for (std::size_t l = 0; l < x.size(); ++l)
      x[l] = std::max(std::sqrt(x[l] * image[l] / bound), 1e-30);
  }
  return best;
}

/// H^dagger H x / scale^2, with each site's two components side by side.
Vector times_square(const Graph& graph, const Vector& x, double scale) {
  Vector image(x.size());
  for (std::int64_t l = 0; l < graph.size(); ++l) {
    double re = 0;
    double im = 0;
    for (const Link& link : graph.row(l)) {
      const double* const other = &x[2 * std::int64_t{link.to}];
      re += link.re * other[0] - link.im * other[1];
      im += link.re * other[1] + link.im * other[0];
    }
    re = re / scale / scale;
    im = im / scale / scale;
    for (const Link& link : graph.row(l)) {
      double* const other = &image[2 * std::int64_t{link.to}];
      other[0] += link.re * re + link.im * im;
      other[1] += link.re * im - link.im * re;
    }
  }
  return image;
}

/// The norm of H over `scale`, from below, by Lanczos's method on H^dagger H. A part of the
/// spectrum that is 5% beyond the estimate would have grown by 1e13 in these steps.
double lanczos_norm(const Graph& graph, double scale) {
  constexpr int steps = 26;
  Vector now(2 * graph.size());
  for (std::size_t i = 0; i < now.size(); ++i)
    now[i] = static_cast<double>(scalar::mixed(i) >> 11U) * 0x1p-52 - 1;
  Vector before(now.size());
  Vector diagonal;
  Vector beside;
  for (int step = 0; step < steps; ++step) {
    check_interruption();
    const double length = std::sqrt(std::inner_product(now.begin(), now.end(), now.begin(), 0.0));
    if (length < 1e-10 * (step > 0 ? diagonal[0] : 1) || length == 0) break;
    for (double& value : now) value /= length;
    Vector next = times_square(graph, now, scale);
    diagonal.push_back(std::inner_product(now.begin(), now.end(), next.begin(), 0.0));
    beside.push_back(step > 0 ? length : 0);
    for (std::size_t i = 0; i < now.size(); ++i)
      next[i] -= diagonal.back() * now[i] + beside.back() * before[i];
    before = std::exchange(now, std::move(next));
  }
  // x is above the spectrum of the tridiagonal T if x - T has only positive pivots.
  double low = 0;
  double high = 2;
  for (int halving = 0; halving < 30; ++halving) {
    const double middle = (low + high) / 2;
    double pivot = 1;
    for (std::size_t k = 0; k < diagonal.size() && pivot > 0; ++k)
      pivot = middle * middle - diagonal[k] - beside[k] * beside[k] / pivot;
    (pivot > 0 ? high : low) = middle;
  }
  return high;
}

}  // namespace

void bound_spectrum(Graph& graph) {
  graph.radius = graph.unsigned_radius = perron_bound(graph);
  // A cell's own matrix is that of a single wave number.
  if (graph.axes == 0 && graph.radius > 0)
    graph.radius *= std::min(1.0, 1.05 * lanczos_norm(graph, graph.radius));
}

}  // namespace ddnls
