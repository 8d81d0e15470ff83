#include "run/start.hpp"

#include <algorithm>
#include <numeric>

#include "model/random_lattice.hpp"
#include "run/validation.hpp"
#include "samples/twins.hpp"
#include "text/decode.hpp"

namespace ddnls {

State initial_state(const Options& options, const Parameters& parameters, std::int64_t first,
                    std::int64_t count) {
  State state;
  state.sites = parameters.sites;
  if (has_random_part(parameters)) state = random_lattice(parameters, first, count);
  if (!options.initial) return state;
  for (const auto& [name, array, role] : state_arrays(parameters)) {
    const std::vector<double>& given = *options.initial.*array;
    if (given.empty()) continue;
    std::vector<double>& values = state.*array;
    values.resize(count * parameters.sites);
    for (auto at = values.begin(); at != values.end();)
      at = std::copy(given.begin(), given.end(), at);
  }
  return state;
}

Record new_record(const Options& options) {
  Parameters parameters = describe_run(options);
  std::vector<std::int64_t> numbers(realization_count(options));
  std::iota(numbers.begin(), numbers.end(), options.first_realization);
  return {std::move(parameters), std::move(numbers)};
}

Ensemble start_run(const Options& options, Record& record) {
  const Parameters& parameters = record.parameters;
  State state =
      initial_state(options, parameters, options.first_realization, record.realizations());
  if (deviation_count(state) < record.deviations())
    add_random_deviation(state, lattice_of(parameters), parameters.seed, options.first_realization);

  if (options.initial) {
    record.table_columns = text::printable(options.initial->columns);
    for (const std::string& text : options.initial->warnings)
      record.warn({Warning::table, text::printable(text)});
  }
  warn_of_twins(record, state);
  std::vector<double> weights(state.sites);
  for (std::int64_t r = 0; r < state.realizations(); ++r) {
    const Chain chain = chain_of(state, r);
    for (std::int64_t l = 0; l < chain.sites; ++l) weights[l] = chain.weight(l);
    record.end_limits.push_back(end_limits(lattice_of(parameters), weights));
  }
  return start_ensemble(std::move(state));
}

}  // namespace ddnls
