#include "cpu/open_terms.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "arithmetic/scalar_open.hpp"
#include "engine/tiling.hpp"

namespace ddnls::cpu {
namespace {

/// From the last to the first. Only long ones count as even.
std::vector<FlowRun> flow_runs(const OpenRows& rows, std::int64_t vectors, int lanes) {
  constexpr std::int64_t shortest = 18;
  const auto terms_at = [&](std::int64_t element) {
    const auto at = [&](int t) { return rows.table(t) != nullptr ? rows.table(t)[element] : 0; };
    return std::array{at(site_table::loss), at(site_table::source_re), at(site_table::source_im)};
  };
  std::vector<FlowRun> runs;
  for (std::int64_t end = vectors; end > 0; end = runs.back().begin) {
    const std::array last = terms_at(end * lanes - 1);
    std::int64_t first = end * lanes - 1;
    while (first > 0 && terms_at(first - 1) == last) --first;
    const std::int64_t begin = ceil_div(first, lanes);
    if (end - begin >= std::min(shortest, vectors)) {
      runs.push_back({begin, end, true, last[0], {last[1], last[2]}});
      continue;
    }
    if (runs.empty() || runs.back().is_even) runs.push_back({end, end});
    runs.back().begin = std::min(begin, end - 1);
  }
  return runs;
}

Placing in_order(std::int64_t sites, int lanes) {
  return {ceil_div(sites, lanes), lanes, [sites](int /*place*/) {
            std::vector<std::int64_t> elements(sites);
            std::iota(elements.begin(), elements.end(), 0);
            return elements;
          }};
}

}  // namespace

OpenTerms::OpenTerms(const VectorTarget& target, const Program& program, const Placing& placing,
                     std::span<const StateView> views, std::span<const std::int64_t> numbers,
                     int threads)
    : kernels_(target.open),
      program_(program),
      vectors_(placing.vectors),
      threads_(threads),
      waves_(views[0].waves()) {
  const Model& model = program.model;
  const int lanes = target.doubles.lanes;
  const auto make_table = [&](double value) {
    tables_.emplace_back(vectors_ * lanes).clear(value);
    return tables_.back().get();
  };
  // Lanes without a site take the usual loss, which keeps their vectors even.
  const double usual_loss =
      model.has(site_table::loss) ? views[0].table(site_table::loss)[views[0].sites / 2] : 0;
  SiteTables<double> tables;
  for (const int t : model.tables(model.has_open_flow() ? site_table::bath : 0)) {
    if (t == site_table::epsilon || t == site_table::beta_factor || t >= site_table::open)
      tables.table(t) = make_table(t == site_table::epsilon ? scalar::flow_potential(true, 0)
                                   : t == site_table::loss  ? usual_loss
                                                            : 0);
  }
  const bool dephases = model.dephasing != 0 && !numbers.empty();
  labels_.resize(dephases ? vectors_ * lanes : 0);
  rows_ = {tables.tables_from(0), placing.pitch, labels_.data(),
           dephases ? make_table(0) : nullptr};
  if (model.has(site_table::bath) && !numbers.empty())
    baths_ = std::make_unique<Baths>(program, lanes, placing.pitch);

  const bool in_hops = traits_of(program.split).hops_have_disorder;
  for (int place = 0; place < std::ssize(views); ++place) {
    const StateView& view = views[place];
    const std::vector<std::int64_t> elements = placing.elements(place);
    for (std::int64_t l = 0; l < view.sites && tables.epsilon != nullptr; ++l)
      tables.epsilon[elements[l]] =
          scalar::flow_potential(in_hops, model.lattice.potential(view.epsilon, l));
    for (int t = site_table::further; t < site_table::count; ++t) {
      double* const to = tables.table(t);
      for (std::int64_t l = 0; l < view.sites && to != nullptr; ++l)
        to[elements[l]] = view.table(t)[l];
    }
    for (std::int64_t l = 0; l < view.sites && dephases; ++l)
      labels_[elements[l]] = scalar::site_label(numbers[place], l);
    if (baths_) baths_->add(view, numbers[place], elements);
  }
  if (baths_) baths_->pack(views[0].waves());
  if (model.has_open_flow()) runs_ = flow_runs(rows_, vectors_, lanes);
}

void OpenTerms::take_flow(const OpenFlow& flow, const Clock& clock, Waves waves) const {
  if (flow.h == 0) return;
  double means[max_drives];
  scalar::find_drive_means(flow, clock, means);
  share_vectors(vectors_, threads_, [&](std::int64_t begin, std::int64_t end) {
    for (FlowRun run : runs_) {
      run.begin = std::max(run.begin, begin);
      run.end = std::min(run.end, end);
      if (run.begin < run.end) kernels_.flow(program_.open, flow, means, rows_, waves, run);
    }
  });
}

void OpenTerms::take_noise(std::int64_t step, int half, Waves waves) {
  // The two halves mirror each other.
  if (baths_ && half == 0) baths_->take_half_step(kernels_, step, half, waves, threads_);
  if (!labels_.empty()) {
    share_vectors(vectors_, threads_, [&](std::int64_t begin, std::int64_t end) {
      kernels_.dephase(program_.open, step, half, rows_, waves, begin, end);
    });
  }
  if (baths_ && half == 1) baths_->take_half_step(kernels_, step, half, waves, threads_);
}

void OpenTerms::take_step(std::int64_t step, const ClosedPart& closed) {
  const auto waves = [&] {
    for (int w = 0; w < std::ssize(waves_); ++w) waves_[w] = closed.wave(w);
    return Waves(waves_);
  };
  const Passage& passage = program_.step;
  const Clock clock = scalar::clock_at(program_.open, step);
  take_noise(step, 0, waves());
  if (passage.open.empty()) closed.take(0, passage.stages.size());
  for (std::size_t i = 0; i < passage.open.size(); ++i) {
    take_flow(passage.open[i], clock, waves());
    closed.take(i, i + 1);
  }
  take_noise(step, 1, waves());
}

PlainOpenTerms::PlainOpenTerms(const VectorTarget& target, const Program& program,
                               const StateView& view, std::span<const std::int64_t> number)
    : program_(program),
      size_(round_up(view.sites, target.doubles.lanes)),
      values_(2 * size_ * view.waves()),
      terms_(target, program, in_order(view.sites, target.doubles.lanes), {&view, 1}, number) {
  for (std::int64_t w = 0; w < view.waves(); ++w)
    waves_.push_back({&values_[2 * w * size_], &values_[(2 * w + 1) * size_]});
}

void PlainOpenTerms::exchange(const StateView& view, bool inward) {
  for (int w = 0; w < view.waves(); ++w) {
    const auto [from, to] =
        inward ? std::pair(view.wave(w), waves_[w]) : std::pair(waves_[w], view.wave(w));
    std::copy_n(from.q, view.sites, to.q);
    std::copy_n(from.p, view.sites, to.p);
  }
}

void PlainOpenTerms::take_flow(const OpenFlow& flow, std::int64_t step, const StateView& view) {
  exchange(view, true);
  terms_.take_flow(flow, scalar::clock_at(program_.open, step), waves_);
  exchange(view, false);
}

void PlainOpenTerms::take_noise(std::int64_t step, int half, const StateView& view) {
  exchange(view, true);
  terms_.take_noise(step, half, waves_);
  exchange(view, false);
}

}  // namespace ddnls::cpu
