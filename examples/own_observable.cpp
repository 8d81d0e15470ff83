// Steps a simulation, and follows the largest norm on any site.

#include <algorithm>
#include <cstdio>
#include <ddnls/ddnls.hpp>

int main() {
  ddnls::Options options;
  options.beta = 3.6;
  ddnls::Simulation simulation(options);
  for (const double time : {10.0, 100.0, 1000.0}) {
    simulation.advance_to(time);
    const ddnls::State state = simulation.state();
    double peak = 0;
    for (std::size_t l = 0; l < state.q.size(); ++l) {
      peak = std::max(peak, (state.q[l] * state.q[l] + state.p[l] * state.p[l]) / 2);
    }
    std::printf("t = %g: peak %g\n", simulation.time(), peak);
  }
}
