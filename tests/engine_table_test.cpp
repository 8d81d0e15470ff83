// No engine is picked for a feature that it does not declare.

#include "engine/engine_table.hpp"

#include "cpu/engines.hpp"
#include "cuda/fused_plan.hpp"
#include "support/lattices.hpp"

namespace ddnls::test {
namespace {

constexpr Backend engine_backends[] = {Backend::reference, Backend::cpu, Backend::cuda};
/// What the next site table will be.
constexpr Features next_table = site_table::count;

TEST(EngineTable, PicksOnlyWhatDeclaresEveryFeature) {
  constexpr std::uint64_t subsets = std::uint64_t{2} << static_cast<int>(Feature::shears);
  int picked = 0;
  for (const Backend backend : engine_backends) {
    for (std::uint64_t bits = 0; bits < subsets; ++bits) {
      for (Features features : {Features(), Features(site_table::beta_factor)}) {
        features.bits |= bits;
        std::vector<EngineKind> able;
        for (const EngineRow& row : engine_table) {
          if (row.backend == backend && (row.serves.bits | features.bits) == row.serves.bits)
            able.push_back(row.kind);
        }
        if (able.empty()) {
          ASSERT_THROW(pick_engine(backend, features), InputError);
          continue;
        }
        ++picked;
        ASSERT_EQ(pick_engine(backend, features), able[0]);
        ASSERT_THROW(pick_engine(backend, features | next_table), InputError);
      }
    }
  }
  EXPECT_GT(picked, 100);
}

TEST(EngineTable, NoEngineTakesAModelWithATermThatItHasNotHeardOf) {
  for (const std::vector<std::int64_t>& shape : {std::vector<std::int64_t>{24}, {4, 6}}) {
    Program program =
        compile(on_lattice(setting("ABC2", 0.1), Lattice::box(shape, Boundary::fixed)));
    const Ensemble start = start_ensemble(random_state(24, 1));
    EXPECT_NE(cpu::make_engine(program, start), nullptr);
    program.model.further_tables = next_table;
    EXPECT_THROW(cpu::make_engine(program, start), InputError);
    EXPECT_THROW(cpu::make_reference_engine(program, start), InputError);
    EXPECT_FALSE(gpu::plan_window(program, 0));
  }
}

TEST(EngineTable, TheFusedKernelIsPlannedOnlyInABuildThatServesTheModel) {
  Program program = compile(with_sites(setting("ABC2", 0.1), 1000));
  const auto build = [&]() -> std::optional<gpu::Build> {
    const std::optional<gpu::FusedPlan> plan = gpu::plan_window(program, 0);
    return plan ? std::optional(plan->build) : std::nullopt;
  };
  EXPECT_EQ(build(), gpu::Build::plain);
  program.model.further_tables = site_table::beta_factor;
  EXPECT_EQ(build(), gpu::Build::factor);
  program.model.bonds = true;
  EXPECT_EQ(build(), std::nullopt);
  // Only the large build holds so many sites beside a table, and it knows no factor.
  program.model.lattice.sites = 4000;
  program.model.bonds = false;
  EXPECT_EQ(build(), std::nullopt);
}

}  // namespace
}  // namespace ddnls::test
