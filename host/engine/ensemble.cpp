#include "engine/ensemble.hpp"

#include "system/machine.hpp"

namespace ddnls {

bool Ensemble::is_small() const {
  std::size_t values = 0;
  for (const StateArray& array : all_state_arrays) values += (state.*array.values).size();
  return 16 * sizeof(double) * static_cast<double>(values) < usable_memory();
}

Ensemble start_ensemble(State state) {
  Ensemble ensemble{std::move(state), 0, {}, {}};
  for (std::int64_t r = 0; r < ensemble.state.realizations(); ++r) {
    const StateView view = view_of(ensemble.state, r);
    double norm = 0;
    for (std::int64_t l = 0; l < view.sites; ++l) norm += view.weight(l);
    ensemble.floor.push_back(negligible_share * norm);
    if (view.deviations == 0) ensemble.exponent.push_back(0);
    for (int w = 1; w < view.waves(); ++w)
      ensemble.exponent.push_back(rescale_deviation(view.wave(w), view.sites));
  }
  return ensemble;
}

Ensemble slice(const Ensemble& ensemble, std::int64_t first, std::int64_t count) {
  const auto part = [&](const auto& all) {
    const std::span rows = rows_of(all, ensemble.size(), first, count);
    return std::vector(rows.begin(), rows.end());
  };
  return {slice(ensemble.state, first, count),
          ensemble.step,
          part(ensemble.floor),
          part(ensemble.exponent),
          part(ensemble.histories),
          slice(ensemble.sampled, first, count),
          ensemble.sampled_step,
          part(ensemble.zero)};
}

void paste(const Ensemble& part, std::int64_t first, Ensemble& whole) {
  const auto put = [&](const auto& rows, auto& all) {
    std::copy(rows.begin(), rows.end(), all.begin() + first * (std::ssize(rows) / part.size()));
  };
  for (const auto& [name, array, role] : all_state_arrays)
    put(part.state.*array, whole.state.*array);
  put(part.floor, whole.floor);
  put(part.exponent, whole.exponent);
  if (part.histories.empty()) return;
  whole.histories.resize(whole.size());
  put(part.histories, whole.histories);
}

Ensemble blank_like(const Ensemble& model, std::int64_t count) {
  Ensemble blank{{},
                 model.step,
                 std::vector<double>(count),
                 std::vector<std::int64_t>(count * std::max(model.deviations(), 1))};
  blank.state.sites = model.state.sites;
  for (const auto& [name, array, role] : all_state_arrays)
    (blank.state.*array).resize(count * width_of(model.state, model.state.*array));
  return blank;
}

}  // namespace ddnls
