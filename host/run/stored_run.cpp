#include "run/stored_run.hpp"

#include "files/same_run.hpp"
#include "model/fingerprint.hpp"
#include "setup/setup.hpp"

namespace ddnls {

std::vector<std::string> differences_from(const Options& options, const NamedFile& file) {
  const Record stored = read_result_file(file).record;
  Record asked = new_record(options);
  // A chosen step follows from all else, so it is looked at last.
  if (!options.tau) asked.parameters.tau = stored.parameters.tau;
  std::vector<std::string> differences = differences_of(stored.parameters, asked.parameters);
  if (stored.realization != asked.realization) differences.emplace_back("its realizations");
  if (!differences.empty()) return differences;

  if (options.initial) {
    const State start =
        initial_state(options, asked.parameters, options.first_realization, asked.realizations());
    for (std::int64_t r = 0; r < asked.realizations(); ++r) {
      if (!same_fingerprint(stored.baseline[r].fingerprint, fingerprint(view_of(start, r))))
        return {"its start"};
    }
  }
  if (!options.tau) asked.parameters.tau = choose_tau(options, asked.parameters);
  return differences_of(stored.parameters, asked.parameters);
}

}  // namespace ddnls
