// For two ranks: every parameter and every option of the execution survives the way.

#include "mpi/messages.hpp"
#include "mpi/world.hpp"
#include "support/unusual_parameters.hpp"

namespace ddnls::test {
namespace {

TEST(MpiMessages, EveryParameterSurvives) {
  const mpi::World world;
  ASSERT_EQ(world.size, 2);
  const Options options = unusual_options();
  Parameters parameters = world.rank == 0 ? adopt_options(options) : Parameters{};
  Execution execution = world.rank == 0 ? static_cast<const Execution&>(options) : Execution{};
  int sharers = world.rank == 0 ? 3 : 0;
  Ensemble share;
  if (world.rank == 0) {
    pass(mpi::SendTo(1), sharers, parameters, share, execution);
  } else {
    pass(mpi::ReceiveFrom(0), sharers, parameters, share, execution);
  }
  EXPECT_EQ(sharers, 3);
  expect_same_values(list_parameters(parameters), list_parameters(adopt_options(options)));
  expect_same_values(list_execution(execution), list_execution(options));
}

}  // namespace
}  // namespace ddnls::test
