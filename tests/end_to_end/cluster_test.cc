// Fifty robots through a real HAProxy, two replicas and Redis, as deploy/ configures them.

#include <csignal>
#include <functional>
#include <stdexcept>

#include "server/http/library.h"
#include "tests/end_to_end/replica.h"
#include "tests/end_to_end/twins.h"
#include "tests/server/redis_server.h"

namespace rumbo::test {
namespace {

using server::Clock;
using server::SecondsSince;
constexpr int kRobots = 50;

class Cluster : public testing::Test {
 protected:
  explicit Cluster(const Words& first_flags = {})
      : replicas{Replica(Words{"--store", redis.address()} + first_flags),
                 Replica({"--store", redis.address()})} {
    EXPECT_TRUE(Eventually([this] { return IsListening(PortOf(front.address)); }));
  }

  // Ends the test if the wait is in vain, as every later one would be too.
  void Await(const std::string& what, const std::function<bool()>& condition) const {
    if (Eventually(condition)) return;
    std::string logs = haproxy.out();
    for (const Replica& replica : replicas)
      if (replica.process) logs += "\nreplica " + replica.grpc + ":\n" + replica.process->err();
    throw std::runtime_error("waited in vain for " + what + "\n" + logs);
  }

  // Waits until every robot has an estimate for a reading made from now on. Returns how long that
  // took.
  double Resumed(const TwinFleet& fleet) const {
    const auto began = Clock::now();
    Await("all to be served", [&] { return fleet.AllAreServed(); });
    return SecondsSince(began);
  }

  // HAProxy is taking it once a call through HAProxy shows in its metrics.
  void AwaitInService(const Replica& replica) const {
    const auto refusals = [&] {
      return ScrapeOf(replica.http)[R"(rumbo_refusals_total{code="NOT_FOUND"})"];
    };
    const double before = refusals();
    Await("a call to reach " + replica.grpc,
          [&] { return !FleetClient(front).GetSession("nobody").ok() && refusals() > before; });
  }

  RedisServer redis;
  std::array<Replica, 2> replicas;
  const Endpoint front = {Loopback(FreePort())};
  Process haproxy{
      {"/usr/sbin/haproxy", "-db", "-n", "400", "-f", Source("deploy/haproxy.cfg")},
      {"GRPC=" + front.address, "HTTP=" + Loopback(FreePort()), "REPLICA_1=127.0.0.1",
       "REPLICA_2=127.0.0.1", "REPLICA_1_GRPC=" + std::to_string(PortOf(replicas[0].grpc)),
       "REPLICA_1_HTTP=" + std::to_string(PortOf(replicas[0].http)),
       "REPLICA_2_GRPC=" + std::to_string(PortOf(replicas[1].grpc)),
       "REPLICA_2_HTTP=" + std::to_string(PortOf(replicas[1].http))}};
};

TEST_F(Cluster, NoReadingIsLostOrAppliedTwiceWhateverFails) {
  TwinFleet fleet(front, kRobots);
  Resumed(fleet);
  double slowest_s = 0;
  for (int kill = 0; kill < 10; ++kill) {
    // So that the kills fall at different times between two checkpoints.
    std::this_thread::sleep_for(std::chrono::milliseconds(130 * kill));
    Replica& victim = replicas[kill % 2];
    victim.process.reset();
    slowest_s = std::max(slowest_s, Resumed(fleet));
    victim.Start();
    AwaitInService(victim);
  }
  std::cout << "after a kill, all estimates resumed within " << slowest_s << " s\n";

  for (Replica& replica : replicas) {
    const auto signalled = Clock::now();
    replica.process->Signal(SIGTERM);
    // Until it has exited, an estimate may still be its own.
    EXPECT_EQ(replica.process->Wait(), 0) << replica.process->err();
    Resumed(fleet);
    std::cout << "after SIGTERM, within " << SecondsSince(signalled) << " s\n";
    replica.Start();
    AwaitInService(replica);
  }

  // All robots are on the first now. It wakes believing that it still has them.
  replicas[0].process->Signal(SIGSTOP);
  std::cout << "after a freeze, within " << Resumed(fleet) << " s\n";
  replicas[0].process->Signal(SIGCONT);
  EXPECT_TRUE(Eventually([&] {
    return ScrapeOf(replicas[0].http)[R"(rumbo_checkpoints_total{outcome="fenced"})"] > 0;
  }));

  redis.Kill();
  replicas[1].process->AwaitLog("nothing is saved");
  Resumed(fleet);
  redis.Start();
  replicas[1].process->AwaitLog("the store is back");
  Resumed(fleet);

  fleet.Stop();
  fleet.ExpectUndisturbed(FleetClient(front));
  for (const Replica& replica : replicas) EXPECT_FALSE(Contains(replica.process->err(), "s3cret"));
}

TEST_F(Cluster, AllMoveToANewVersionOfTheMapThroughAKilledReplica) {
  TwinFleet fleet(front, kRobots);
  const std::deque<Twin>& twins = fleet.twins;
  ASSERT_TRUE(fleet.AllAreServed(4 * kSecond));
  sim::Scenario restocked = sim::Warehouse(DriveType::kDifferential, 0, 0);
  restocked.world.AddBox({}, 1, 1);
  restocked.world.poles.pop_back();
  Value(FleetClient(front).PutMap("site", restocked.MakeMap()));
  const auto has_moved = [](const Twin& twin) { return !twin.robot.notices().empty(); };
  Await("one to move", [&] { return std::ranges::any_of(twins, has_moved); });
  replicas[0].process.reset();
  Await("all to move", [&] { return std::ranges::all_of(twins, has_moved); });
  Resumed(fleet);

  fleet.Stop();
  double longest_m = 0;
  for (const Twin& twin : twins) {
    const SessionInfo session = Value(FleetClient(front).GetSession(twin.id));
    EXPECT_EQ(session.map_version, 2);
    EXPECT_EQ(session.readings_applied, twin.expected.size());
    const std::vector<Estimate> estimates = twin.robot.estimates();
    ASSERT_EQ(estimates.size(), twin.expected.size());
    // A step is what the pose does between two readings, beyond what it does on the old version.
    Pose2 before;
    for (std::size_t i = 0; i < estimates.size(); ++i) {
      const Pose2 apart = Between(twin.expected[i].map_from_robot, estimates[i].map_from_robot);
      longest_m = std::max(longest_m, Distance(std::exchange(before, apart), apart));
      ASSERT_TRUE(estimates[i].epoch == twin.expected[i].epoch &&
                  estimates[i].status == twin.expected[i].status);
    }
  }
  std::cout << "the longest step was " << longest_m << " m\n";
  EXPECT_LT(longest_m, 0.02);
}

TEST_F(Cluster, TheRobotsOfADrainedReplicaGoToTheOther) {
  TwinFleet fleet(front, 10);
  Resumed(fleet);
  const auto tracking = [](const Replica& replica) {
    return ScrapeOf(replica.http)[R"(rumbo_sessions{status="TRACKING"})"];
  };
  const auto status = [this](const char* path) {
    return httplib::Client("http://" + replicas[0].http).Get(path)->status;
  };
  Await("both to have robots",
        [&] { return tracking(replicas[0]) > 0 && tracking(replicas[1]) > 0; });
  EXPECT_TRUE(Contains(Rumbo({"drain", "--server", replicas[0].grpc}), "robots were let go"));
  Await("all to move", [&] { return tracking(replicas[0]) == 0 && tracking(replicas[1]) == 10; });
  EXPECT_EQ(status("/healthz"), 503);
  EXPECT_EQ(status("/livez"), 200);

  Rumbo({"drain", "--undo", "--server", replicas[0].grpc});
  EXPECT_EQ(Value(FleetClient({replicas[1].grpc}).Drain()), 10);
  Await("all to move back", [&] { return tracking(replicas[0]) == 10; });
  fleet.Stop();
  fleet.ExpectUndisturbed(FleetClient({replicas[0].grpc}));
}

class ClusterWithASmallReplica : public Cluster {
 protected:
  ClusterWithASmallReplica() : Cluster({"--max-sessions", "1"}) {}
};

TEST_F(ClusterWithASmallReplica, RefusedRobotsReachTheOther) {
  const TwinFleet fleet(front, 6);
  EXPECT_TRUE(fleet.AllAreServed());
  EXPECT_GT(ScrapeOf(replicas[0].http).at(R"(rumbo_refusals_total{code="RESOURCE_EXHAUSTED"})"), 0);
}

}  // namespace
}  // namespace rumbo::test
