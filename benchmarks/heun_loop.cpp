// A chain between two baths by the stochastic Heun method, as one would write it, for
// bath_peers.py:
//   ddnls-heun STEP STEPS HEAT
// HEAT multiplies the temperatures. It prints the last norm.

#include <array>
#include <cmath>
#include <iostream>
#include <random>
#include <string>

namespace {

constexpr int sites = 1024;
constexpr double beta = 1, kappa = 1, mu = -3;
constexpr std::array temperatures{2.0, 1.0};
constexpr std::array ends{1, sites};

/// With a zero beyond each end.
struct Wave {
  std::array<double, sites + 2> q{};
  std::array<double, sites + 2> p{};
};

/// Calls put(l, dq/dt, dp/dt) for all sites, and then add(l, ...) with the baths' parts.
template <class Put, class Add>
void find_rates(const Wave& wave, const Put& put, const Add& add) {
  const auto force = [&](const auto& x, int l) {
    return beta / 2 * (wave.q[l] * wave.q[l] + wave.p[l] * wave.p[l]) * x[l] - x[l - 1] - x[l + 1];
  };
  for (int l = 1; l <= sites; ++l) put(l, force(wave.p, l), -force(wave.q, l));
  for (const int l : ends)
    add(l, -kappa * (force(wave.q, l) - mu * wave.q[l]),
        -kappa * (force(wave.p, l) - mu * wave.p[l]));
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 4) return 2;
  const double h = std::stod(argv[1]);
  const double heat = std::stod(argv[3]);
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::normal_distribution<double> normal;
  static Wave wave;
  static Wave guess;
  for (int l = 1; l <= sites; ++l) wave.q[l] = std::cos(0.001 * l * l);
  for (long long step = std::stoll(argv[2]); step > 0; --step) {
    // The result is (wave + kick + guess + h rate(guess)) / 2.
    find_rates(
        wave,
        [&](int l, double dq, double dp) {
          guess.q[l] = wave.q[l] + h * dq, guess.p[l] = wave.p[l] + h * dp;
        },
        [&](int l, double dq, double dp) { guess.q[l] += h * dq, guess.p[l] += h * dp; });
    for (const int end : {0, 1}) {
      for (auto part : {&Wave::q, &Wave::p}) {
        const double kick = std::sqrt(2 * kappa * heat * temperatures[end] * h) * normal(random);
        (wave.*part)[ends[end]] += kick;
        (guess.*part)[ends[end]] += kick;
      }
    }
    find_rates(
        guess,
        [&](int l, double dq, double dp) {
          wave.q[l] = (wave.q[l] + guess.q[l] + h * dq) / 2;
          wave.p[l] = (wave.p[l] + guess.p[l] + h * dp) / 2;
        },
        [&](int l, double dq, double dp) { wave.q[l] += h / 2 * dq, wave.p[l] += h / 2 * dp; });
  }
  double norm = 0;
  for (int l = 1; l <= sites; ++l) norm += (wave.q[l] * wave.q[l] + wave.p[l] * wave.p[l]) / 2;
  std::cout << norm << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
