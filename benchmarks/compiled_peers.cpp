// Boost.odeint, or the vectorized loop, on a state table, for peers.py and lattice_peers.py:
//   ddnls-peers STATE.csv METHOD SETTING T_END SAMPLES [MATRIX]
// SETTING is the step of "rk78-fixed", "rk78-float", "loop-double" and "loop-float", and the
// tolerance of "rk78" and "dopri5". It prints the seconds taken and the largest relative energy
// error. With a real MATRIX, the table's rows are [site, realization], and it writes binary doubles
// instead: for each sample, the seconds so far, t, and each row's q and p.

#include <fmt/format.h>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <cmath>
#include <ctime>
#include <string>
#include <tuple>

#include "benchmarks/baselines.hpp"
#include "benchmarks/flush_to_zero.hpp"
#include "benchmarks/matrix_equations.hpp"
#include "cpu/vector_target.hpp"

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

/// step(equations, x, t, dt) tries one step. observe(seconds, t, x) is called at the first step
/// past each sample time, so that no step is cut short for it.
void sample(const auto& equations, auto x, double dt, double t_end, int samples, auto step,
            auto observe) {
  [[maybe_unused]] const ddnls::bench::FlushToZero flush;
  double t = 0;
  double seconds = 0;
  for (int k = 1; k <= samples; ++k) {
    const std::clock_t start = std::clock();
    while (t < t_end * k / samples) step(equations, x, t, dt);
    seconds += static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    observe(seconds, t, x);
  }
}

void measure(const ddnls::State& state, double dt, double t_end, int samples, auto step) {
  Vector start{0};
  for (const Vector* part : {&state.q, &state.p}) {
    start.insert(start.end(), part->begin(), part->end());
    start.push_back(0);
  }
  const Equations equations{state.epsilon.data(), state.sites};
  const double initial = equations.energy(start);
  double seconds = 0;
  double error = 0;
  sample(equations, start, dt, t_end, samples, step, [&](double so_far, double, const Vector& x) {
    seconds = so_far;
    const double now = std::abs(equations.energy(x) / initial - 1);
    if (!(now <= error)) error = now;
  });
  fmt::print("{} {}\n", seconds, error);
}

template <class Real>
void write_samples(const ddnls::State& state, const ddnls::HoppingMatrix& matrix, double dt,
                   double t_end, int samples, auto step) {
  std::vector<Real> start;
  for (std::size_t l = 0; l < state.q.size(); ++l)
    start.insert(start.end(), {static_cast<Real>(state.q[l]), static_cast<Real>(state.p[l])});
  const ddnls::bench::MatrixEquations<Real> equations(matrix, state.epsilon, beta);
  sample(equations, start, dt, t_end, samples, step, [](double seconds, double t, const auto& x) {
    Vector record{seconds, t};
    record.insert(record.end(), x.begin(), x.end());
    std::fwrite(record.data(), sizeof(double), record.size(), stdout);
  });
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

template <class Real>
using Rk78 = odeint::runge_kutta_fehlberg78<std::vector<Real>, Real, std::vector<Real>, Real,
                                            VectorizedAlgebra>;

template <class Real>
auto fixed_steps() {
  return [stepper = Rk78<Real>()](const auto& f, auto& x, double& t, double dt) mutable {
    stepper.do_step(std::cref(f), x, static_cast<Real>(t), static_cast<Real>(dt));
    t += static_cast<Real>(dt);
  };
}

auto adaptive_steps(auto stepper, double tolerance) {
  return [controlled = odeint::make_controlled(tolerance, tolerance, stepper)](
             const auto& f, Vector& x, double& t, double& dt) mutable {
    controlled.try_step(std::cref(f), x, t, dt);
  };
}

void run(const std::vector<std::string>& arguments) {
  const ddnls::State state = ddnls::read_state(arguments.at(1));
  const std::string& method = arguments.at(2);
  const double setting = std::stod(arguments.at(3));
  const double t_end = std::stod(arguments.at(4));
  const int samples = std::stoi(arguments.at(5));
  const bool chain = arguments.size() == 6;
  const auto matrix = chain ? ddnls::HoppingMatrix() : ddnls::read_matrix(arguments.at(6));
  const auto take = [&](double dt, auto step) {
    if (chain) return measure(state, dt, t_end, samples, step);
    write_samples<double>(state, matrix, dt, t_end, samples, step);
  };
  using Dopri5 = odeint::runge_kutta_dopri5<Vector, double, Vector, double, VectorizedAlgebra>;
  if (method == "rk78") return take(0.01, adaptive_steps(Rk78<double>(), setting));
  if (method == "dopri5") return take(0.01, adaptive_steps(Dopri5(), setting));
  if (method == "rk78-fixed") return take(setting, fixed_steps<double>());
  if (method == "rk78-float" && !chain)
    return write_samples<float>(state, matrix, setting, t_end, samples, fixed_steps<float>());
  if (method == "loop-double" && chain) return measure_loop<double>(state, setting, t_end, samples);
  if (method == "loop-float" && chain) return measure_loop<float>(state, setting, t_end, samples);
  throw std::invalid_argument("no method " + method + " for this lattice");
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run({argv, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\nusage: ddnls-peers STATE.csv METHOD SETTING T_END SAMPLES [MATRIX]\n",
                 error.what());
    return 2;
  }
}
