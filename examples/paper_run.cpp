// The paper's setting, which is what the options default to.

#include <cstdio>
#include <ddnls/ddnls.hpp>

int main() {
  ddnls::Options options;
  options.t_end = 1e4;
  const ddnls::Result result = ddnls::run(options);
  const ddnls::Table& m2 = result.observables.at("m2");
  std::printf("at t = %g, m2 = %.17g\n", result.time.back(), m2(0, m2.columns - 1));
}
