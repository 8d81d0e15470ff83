#pragma once

// Which engine takes a program. Each declares the features that it serves.

#include "ddnls/error.hpp"
#include "schemes/program.hpp"

namespace ddnls {

enum class EngineKind {
  reference,
  chain,
  box,
  sparse,
  dense,
  gpu_fused,
  gpu_box,
  gpu_sparse,
  gpu_elementwise
};

struct EngineRow {
  Backend backend;
  EngineKind kind;
  Features serves;
};

/// The faster come first.
inline constexpr auto engine_table = [] {
  using enum Feature;
  constexpr Features in_place = kicks | even_odd | shears;
  constexpr Features on_site = power | site_table::beta_factor;
  constexpr Features any_graph = graph | bonds | site_table::bond_seed | kicks | shears | series;
  constexpr Features open = open_features;
  // clang-format off
  return std::to_array<EngineRow>({
    {Backend::reference, EngineKind::reference, chain | box | any_graph | on_site | open | in_place | whole | dense},
    {Backend::cpu, EngineKind::chain, chain | bonds | on_site | open | in_place | whole | floats},
    {Backend::cpu, EngineKind::box, box | bonds | on_site | open | in_place | whole | floats},
    {Backend::cpu, EngineKind::sparse, any_graph | on_site | open | floats},
    {Backend::cpu, EngineKind::dense, chain | graph | on_site | open | dense},
    {Backend::cuda, EngineKind::gpu_fused, chain | bonds | on_site | in_place | whole | floats},
    {Backend::cuda, EngineKind::gpu_box, box | bonds | on_site | open | in_place | floats},
    {Backend::cuda, EngineKind::gpu_sparse, any_graph | on_site | open | floats},
    {Backend::cuda, EngineKind::gpu_elementwise, chain | bonds | on_site | open | in_place | whole | dense | floats},
    {Backend::cuda, EngineKind::gpu_elementwise, graph | on_site | open | dense},
    {Backend::cuda, EngineKind::gpu_elementwise, box | on_site | open | whole}});
  // clang-format on
}();

inline bool serves(EngineKind kind, Features features) {
  return std::ranges::any_of(engine_table, [&](const EngineRow& row) {
    return row.kind == kind && features.within(row.serves);
  });
}

/// The first that serves them. It passes over one that the caller cannot take.
inline EngineKind pick_engine(Backend backend, Features features,
                              std::optional<EngineKind> but = {}) {
  for (const EngineRow& row : engine_table) {
    if (row.backend == backend && row.kind != but && features.within(row.serves)) return row.kind;
  }
  throw InputError("this --backend has no engine for this model, scheme and precision");
}

}  // namespace ddnls
