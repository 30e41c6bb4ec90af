// RUMBO_KILLS=500 gives each store that many.

#include "tests/end_to_end/replica.h"
#include "tests/end_to_end/twins.h"
#include "tests/server/redis_server.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

class Kills : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Store, Kills, testing::Values("sqlite", "redis"),
                         [](const auto& named) { return named.param; });

TEST_P(Kills, AtRandomMomentsChangeNoEstimate) {
  const Scratch folder;
  const RedisServer redis;
  // With short periods, many kills fall in a write.
  Replica replica({"--store", GetParam() == "redis" ? redis.address() : "sqlite:" + folder / "db",
                   "--checkpoint-period", "0.02", "--record-mb", "1"});
  TwinFleet fleet({replica.grpc}, 3, /*times_real_time=*/3);
  Random random(19);
  for (int kill = 0; kill < AskedSize("RUMBO_KILLS").value_or(15); ++kill) {
    // The others come while the robots connect, resume and catch up.
    if (random.Bits() % 2 == 0) {
      ASSERT_TRUE(fleet.AllAreServed());
    }
    std::this_thread::sleep_for(Duration(FromSeconds(random.Uniform(0, 0.25))));
    replica.process.reset();
    replica.Start();
  }
  fleet.Stop();
  fleet.ExpectUndisturbed(FleetClient({replica.grpc}));
}

}  // namespace
}  // namespace rumbo::test
