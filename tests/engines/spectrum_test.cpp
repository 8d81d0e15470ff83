// Several deviations, on every engine.

#include <gmock/gmock.h>

#include <numeric>

#include "sums/profiles.hpp"
#include "support/boxes.hpp"

namespace ddnls::test {
namespace {

class Spectrum : public EngineFixture {};

/// The same orbit with only that one of its deviations.
State with_only(State state, int vector) {
  const std::int64_t vectors = deviation_count(state);
  for (std::vector<double>* array : {&state.dq, &state.dp}) {
    std::vector<double> kept;
    for (std::int64_t r = 0; r < state.realizations(); ++r) {
      const auto first = array->begin() + (r * vectors + vector) * state.sites;
      kept.insert(kept.end(), first, first + state.sites);
    }
    *array = kept;
  }
  return state;
}

/// The logarithms of the diagonal of R in the QR decomposition, by Cholesky's of the Gram matrix.
std::vector<double> log_diagonal(const std::vector<State>& vectors, std::int64_t r) {
  const std::size_t count = vectors.size();
  std::vector<std::vector<long double>> lower(count, std::vector<long double>(count));
  std::vector<double> logs;
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const ConstStateView a = view_of(vectors[i], r);
      const ConstStateView b = view_of(vectors[j], r);
      long double sum = 0;
      for (std::int64_t l = 0; l < a.sites; ++l)
        sum += static_cast<long double>(a.dq[l]) * b.dq[l] +
               static_cast<long double>(a.dp[l]) * b.dp[l];
      for (std::size_t k = 0; k < j; ++k) sum -= lower[i][k] * lower[j][k];
      lower[i][j] = j < i ? sum / lower[j][j] : std::sqrt(sum);
    }
    logs.push_back(static_cast<double>(std::log(lower[i][i])));
  }
  return logs;
}

std::vector<BoxCase> spectrum_cases() {
  std::vector<BoxCase> cases = cases_on({{6}, {3, 4}}, 2, 4);
  cases.emplace_back(setting("LN4P", 0.1), Shape{9}, 1, 3);
  cases.emplace_back(setting("ABC2", 0.1), Shape{140}, 1, 3, false, 3);
  cases.emplace_back(setting("SABA2", 0.1), Shape{7}, 4, 3).parameters.hopping = Hopping::dense;
  return cases;
}

TEST_P(Spectrum, IsThatOfOneQrDecompositionOfVectorsThatWereCarriedAlone) {
  constexpr std::int64_t steps = 35;
  for (const BoxCase& one : spectrum_cases()) {
    std::vector<State> alone(deviation_count(one.initial));
    for (int k = 0; k < std::ssize(alone); ++k)
      alone[k] = evolve(reference_engine(), one.parameters, with_only(one.initial, k), steps);
    const auto engine = start(GetParam(), one.parameters, one.initial);
    engine->advance(steps);
    const std::vector<Moments> moments = engine->measure().moments;
    for (std::int64_t r = 0; r < one.initial.realizations(); ++r) {
      std::vector<double> got = moments[r].further;
      got.insert(got.begin(), log_length(2 * moments[r].deviation.norm, moments[r].exponent));
      EXPECT_THAT(got, testing::Pointwise(testing::DoubleNear(1e-9), log_diagonal(alone, r)))
          << one;
    }
  }
}

TEST_P(Spectrum, LeavesTheOrbitAndTheFirstVectorTheirBits) {
  for (const BoxCase& one : cases_on({{13}, {2, 4}}, 2, 3)) {
    EXPECT_TRUE(same_bits(with_only(one.after(4, GetParam()), 0),
                          evolve(GetParam(), one.parameters, with_only(one.initial, 0), 4)))
        << one;
  }
}

TEST_P(Spectrum, HasTheSameBitsHoweverTheStepsAreGroupedOrMeasured) {
  const BoxCase one(setting("ABC2", 0.4), {10}, 4, 5);
  const auto whole = start(GetParam(), one.parameters, one.initial);
  const auto parts = start(GetParam(), one.parameters, one.initial);
  whole->advance(25);
  for (const std::int64_t steps : {3, 7, 1, 14}) {
    parts->measure();
    parts->advance(steps);
  }
  EXPECT_TRUE(same_bits(parts->ensemble().state, whole->ensemble().state));
  EXPECT_EQ(parts->ensemble().exponent, whole->ensemble().exponent);
}

TEST_P(Spectrum, AVectorThatIsLostIsNanAndSparesTheOnesBeforeIt) {
  BoxCase one(setting("ABC2", 0.1), {10}, 2, 4);
  for (std::vector<double>* array : {&one.initial.dq, &one.initial.dp}) {
    for (std::size_t l = 0; l < 10; ++l) (*array)[20 + l] = (*array)[l] + 0.3 * (*array)[10 + l];
  }
  const auto engine = start(GetParam(), one.parameters, one.initial);
  engine->advance(3);
  const std::vector<Moments> moments = engine->measure().moments;
  using testing::IsNan;
  EXPECT_THAT(moments[0].further, testing::ElementsAre(testing::Not(IsNan()), IsNan(), IsNan()));
  EXPECT_THAT(moments[1].further, testing::Each(testing::Not(IsNan())));
}

TEST_P(Spectrum, TheEntropyThePeakAndTheHistogramAreThoseOfTheFiniteRealizations) {
  State initial = random_state(700, 4);
  for (std::size_t l = 0; l < 40; ++l) {
    initial.q[l] = std::pow(3.0, static_cast<double>(l) - 29);
    initial.p[l] = 0;
  }
  initial.q[50] = initial.p[50] = 0;
  initial.q[51] = initial.p[51] = 1.25;  // between two edges
  initial.q[52] = initial.p[52] = 1;     // on an edge
  initial.q[1500] = NAN;
  const Measurement got = start(GetParam(), setting("LF", 0.1), initial)->measure();

  const std::vector<double> edges = histogram::edges();
  std::vector<double> counts(edges.size() - 1);
  for (const std::int64_t r : {0, 1, 3}) {
    const StateView view = view_of(initial, r);
    std::vector<double> weights;
    for (std::int64_t l = 0; l < view.sites; ++l) weights.push_back(view.weight(l));
    const double norm = std::accumulate(weights.begin(), weights.end(), 0.0);
    double entropy = 0;
    for (const double w : weights) {
      ++counts[std::upper_bound(edges.begin(), edges.end(), w) - edges.begin() - 1];
      if (w > 0) entropy -= w / norm * std::log(w / norm);
    }
    EXPECT_NEAR(got.moments[r].orbit.entropy, entropy, 1e-13);
    EXPECT_EQ(got.moments[r].orbit.peak, *std::max_element(weights.begin(), weights.end()));
  }
  EXPECT_GT(counts.front() * counts.back(), 0);
  EXPECT_EQ(got.profiles[Profile::density_histogram], counts);
}

INSTANTIATE_TEST_SUITE_P(, Spectrum, testing::ValuesIn(engines_under_test()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace ddnls::test
