// Boost.odeint, or the vectorized loop, on a state table, for work_precision.py:
//   ddnls-peers STATE.csv METHOD SETTING T_END SAMPLES
// SETTING is the step of "rk78-fixed", "loop-double" and "loop-float", and the tolerance of "rk78"
// and "dopri5". It prints the seconds taken and the largest relative energy error.

#include <fmt/format.h>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <cmath>
#include <string>
#include <tuple>

#include "benchmarks/baselines.hpp"
#include "benchmarks/flush_to_zero.hpp"
#include "cpu/vector_target.hpp"
#include "run/pacer.hpp"

namespace {

namespace odeint = boost::numeric::odeint;
/// 0, q, 0, p, 0: the zeros are the fixed ends, so the loop has no branch.
using Vector = std::vector<double>;
constexpr double beta = 0.72;

/// odeint's own algebra leaves its long sums scalar, since their arrays might overlap.
struct VectorizedAlgebra : odeint::range_algebra {
  template <class Operation, class... Values>
  static void apply(std::size_t size, Operation operation, Values*... arrays) {
#pragma GCC ivdep
    for (std::size_t i = 0; i < size; ++i) operation(arrays[i]...);
  }

  /// The last argument is the operation, and the others are vectors.
  template <class... Arguments>
  static void for_each(Arguments&&... arguments) {
    auto all = std::forward_as_tuple(arguments...);
    [&]<std::size_t... I>(std::index_sequence<I...> /*vectors*/) {
      apply(std::get<0>(all).size(), std::get<sizeof...(I)>(all), std::get<I>(all).data()...);
    }
    (std::make_index_sequence<sizeof...(Arguments) - 1>());
  }

  static double norm_inf(const Vector& x) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (std::size_t i = 0; i < x.size(); ++i)
      largest = largest > std::abs(x[i]) ? largest : std::abs(x[i]);
    return largest;
  }

#define DDNLS_FOR_EACH(n)                             \
  template <class... Arguments>                       \
  static void for_each##n(Arguments&&... arguments) { \
    for_each(arguments...);                           \
  }
  // clang-format off
  DDNLS_FOR_EACH(3) DDNLS_FOR_EACH(4) DDNLS_FOR_EACH(5) DDNLS_FOR_EACH(6) DDNLS_FOR_EACH(7)
  DDNLS_FOR_EACH(8) DDNLS_FOR_EACH(9) DDNLS_FOR_EACH(10) DDNLS_FOR_EACH(11) DDNLS_FOR_EACH(12)
  DDNLS_FOR_EACH(13) DDNLS_FOR_EACH(14) DDNLS_FOR_EACH(15)
  // clang-format on
};

struct Equations {
  const double* epsilon;
  std::int64_t sites;

  void operator()(const Vector& x, Vector& rate, double /*time*/) const {
    const double* const q = x.data() + 1;
    const double* const p = q + sites + 1;
    double* const q_rate = rate.data() + 1;
    double* const p_rate = q_rate + sites + 1;
    q_rate[-1] = p_rate[-1] = p_rate[sites] = 0;
#pragma GCC ivdep
    for (std::int64_t l = 0; l < sites; ++l) {
      const double frequency = epsilon[l] + beta / 2 * (q[l] * q[l] + p[l] * p[l]);
      q_rate[l] = frequency * p[l] - p[l - 1] - p[l + 1];
      p_rate[l] = q[l - 1] + q[l + 1] - frequency * q[l];
    }
  }

  [[nodiscard]] double energy(const Vector& x) const {
    return ddnls::cpu::chosen_target()
        .sum_over_sites({{epsilon}, x.data() + 1, x.data() + sites + 2, {{sites}, {beta}}}, false)
        .energy;
  }
};

/// step(equations, x, t, dt) tries one step. The energy is taken at the first step past each sample
/// time, so that no step is cut short for it.
template <class Step>
void measure(const ddnls::State& state, double dt, double t_end, int samples, Step step) {
  Vector x{0};
  for (const Vector* part : {&state.q, &state.p}) {
    x.insert(x.end(), part->begin(), part->end());
    x.push_back(0);
  }
  const Equations equations{state.epsilon.data(), state.sites};
  const double initial = equations.energy(x);
  [[maybe_unused]] const ddnls::bench::FlushToZero flush;
  double t = 0;
  double seconds = 0;
  double error = 0;
  for (int sample = 1; sample <= samples; ++sample) {
    const ddnls::Stopwatch watch;
    while (t < t_end * sample / samples) step(equations, x, t, dt);
    seconds += watch.seconds();
    const double now = std::abs(equations.energy(x) / initial - 1);
    if (!(now <= error)) error = now;
  }
  fmt::print("{} {}\n", seconds, error);
}

/// ABC6SS, in as many steps at a time as lie between two samples.
template <class Real>
void measure_loop(const ddnls::State& state, double tau, double t_end, int samples) {
  const auto steps = static_cast<std::int64_t>(std::ceil(t_end / samples / tau));
  tau = t_end / samples / static_cast<double>(steps);
  const ddnls::Program program = ddnls::compile(
      {.sites = state.sites, .beta = beta, .scheme = ddnls::Scheme("ABC6SS"), .tau = tau});
  const std::vector<Real> epsilon(state.epsilon.begin(), state.epsilon.end());
  // The loop takes the merged steps, so half of the first A flow is owed at each sample.
  const auto turn = [&](Vector& x, const ddnls::Passage& way) {
    const ddnls::StateView view{{state.epsilon.data()}, state.sites, &x[1], &x[state.sites + 2]};
    ddnls::cpu::chosen_target().rotate(program, way.stages[0].rotation, view);
  };
  int sample = 0;
  measure(state, tau, t_end, samples, [&](const Equations&, Vector& x, double& t, double) {
    turn(x, program.way_in);
    const auto middle = x.begin() + state.sites + 1;
    std::vector<Real> q(x.begin(), middle + 1);
    std::vector<Real> p(middle, x.end());
    ddnls::bench::vectorized_steps(program, epsilon, q, p, steps);
    std::ranges::copy(q, x.begin());
    std::ranges::copy(p, middle);
    turn(x, program.way_out);
    t = t_end * ++sample / samples;
  });
}

void run(const std::vector<std::string>& arguments) {
  const ddnls::State state = ddnls::read_state(arguments.at(1));
  const std::string& method = arguments.at(2);
  const double setting = std::stod(arguments.at(3));
  const double t_end = std::stod(arguments.at(4));
  const int samples = std::stoi(arguments.at(5));
  if (method == "loop-double") return measure_loop<double>(state, setting, t_end, samples);
  if (method == "loop-float") return measure_loop<float>(state, setting, t_end, samples);
  const auto adaptive = [&](auto stepper) {
    auto controlled = odeint::make_controlled(setting, setting, stepper);
    measure(state, 0.01, t_end, samples, [&](const Equations& f, Vector& x, double& t, double& dt) {
      controlled.try_step(f, x, t, dt);
    });
  };
  odeint::runge_kutta_fehlberg78<Vector, double, Vector, double, VectorizedAlgebra> rk78;
  if (method == "rk78") return adaptive(rk78);
  if (method == "dopri5")
    return adaptive(
        odeint::runge_kutta_dopri5<Vector, double, Vector, double, VectorizedAlgebra>());
  if (method != "rk78-fixed") throw std::invalid_argument("unknown method " + method);
  measure(state, setting, t_end, samples, [&](const Equations& f, Vector& x, double& t, double dt) {
    rk78.do_step(f, x, t, dt);
    t += dt;
  });
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run({argv, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\nusage: ddnls-peers STATE.csv METHOD SETTING T_END SAMPLES\n",
                 error.what());
    return 2;
  }
}
