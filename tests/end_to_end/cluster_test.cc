// Fifty robots through a real HAProxy, two replicas and Redis, as deploy/ configures them.

#include <csignal>
#include <deque>
#include <functional>
#include <stdexcept>

#include "core/map/prepared_map.h"
#include "core/sim/warehouse.h"
#include "server/clock.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using server::Clock;
using server::SecondsSince;
constexpr int kRobots = 50;
constexpr double kLongestS = 300;

// A simulated robot, and beside it the same filter with nothing to disturb it.
struct Twin {
  Twin(const Endpoint& endpoint, const sim::Scenario& scenario, const std::string& name,
       const std::shared_ptr<const PreparedMap>& map)
      : id(name),
        run(scenario),
        calm(scenario.hardware.described, map, PoseReset{scenario.start}),
        robot(endpoint, {.robot_id = id,
                         .robot = scenario.hardware.described,
                         .map_id = "site",
                         .start = PoseReset{scenario.start},
                         .estimate_every_reading = true}) {}

  void Step() {
    for (const Reading& reading : run.Step()) {
      calm.Add(reading);
      expected.push_back(calm.estimate());
      EXPECT_TRUE(IsOk(robot->Send(reading)));
    }
  }

  std::string id;
  sim::Run run;
  Localizer calm;
  std::vector<Estimate> expected;
  Listener robot;
};

class Cluster : public testing::Test {
 protected:
  Cluster() {
    EXPECT_TRUE(Eventually([this] { return IsListening(PortOf(front.address)); }));
    const auto map =
        std::make_shared<PreparedMap>(sim::Warehouse(DriveType::kDifferential, 0, 0).MakeMap());
    Value(FleetClient(front).PutMap("site", map->map));
    for (int i = 0; i < kRobots; ++i) {
      sim::Scenario scenario =
          sim::Warehouse(i % 2 == 0 ? DriveType::kDifferential : DriveType::kMecanum, 0, i);
      scenario.drive_s = kLongestS;
      twins.emplace_back(front, scenario, "robot-" + std::to_string(i), map);
    }
    driver = std::jthread([this](const std::stop_token& stop) {
      for (auto next = Clock::now(); !stop.stop_requested() && !twins[0].run.done();) {
        for (Twin& twin : twins) twin.Step();
        now = twins[0].run.truth().stamp;
        std::this_thread::sleep_until(next += Duration(sim::Simulator::kStep));
      }
    });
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
  double Resumed() {
    const auto began = Clock::now();
    const Stamp later = now + 2 * sim::Simulator::kStep;
    for (const Twin& twin : twins)
      Await(twin.id, [&] { return twin.robot->LatestEstimate().stamp > later; });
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
  std::array<Replica, 2> replicas = {Replica({"--store", redis.address()}),
                                     Replica({"--store", redis.address()})};
  const Endpoint front = {Loopback(FreePort())};
  Process haproxy{
      {"/usr/sbin/haproxy", "-db", "-n", "400", "-f", Source("deploy/haproxy.cfg")},
      {"GRPC=" + front.address, "HTTP=" + Loopback(FreePort()), "REPLICA_1=127.0.0.1",
       "REPLICA_2=127.0.0.1", "REPLICA_1_GRPC=" + std::to_string(PortOf(replicas[0].grpc)),
       "REPLICA_1_HTTP=" + std::to_string(PortOf(replicas[0].http)),
       "REPLICA_2_GRPC=" + std::to_string(PortOf(replicas[1].grpc)),
       "REPLICA_2_HTTP=" + std::to_string(PortOf(replicas[1].http))}};
  std::deque<Twin> twins;
  std::atomic<Stamp> now = 0;
  std::jthread driver;
};

TEST_F(Cluster, NoReadingIsLostOrAppliedTwiceWhateverFails) {
  Resumed();
  double slowest_s = 0;
  for (int kill = 0; kill < 10; ++kill) {
    // So that the kills fall at different times between two checkpoints.
    std::this_thread::sleep_for(std::chrono::milliseconds(130 * kill));
    Replica& victim = replicas[kill % 2];
    victim.process.reset();
    slowest_s = std::max(slowest_s, Resumed());
    victim.Start();
    AwaitInService(victim);
  }
  std::cout << "after a kill, all estimates resumed within " << slowest_s << " s\n";

  for (Replica& replica : replicas) {
    const auto signalled = Clock::now();
    replica.process->Signal(SIGTERM);
    // Until it has exited, an estimate may still be its own.
    EXPECT_EQ(replica.process->Wait(), 0) << replica.process->err();
    Resumed();
    std::cout << "after SIGTERM, within " << SecondsSince(signalled) << " s\n";
    replica.Start();
    AwaitInService(replica);
  }

  // All robots are on the first now. It wakes believing that it still has them.
  replicas[0].process->Signal(SIGSTOP);
  std::cout << "after a freeze, within " << Resumed() << " s\n";
  replicas[0].process->Signal(SIGCONT);
  EXPECT_TRUE(Eventually([&] {
    return ScrapeOf(replicas[0].http)[R"(rumbo_checkpoints_total{outcome="fenced"})"] > 0;
  }));

  redis.Kill();
  replicas[1].process->AwaitLog("nothing is saved");
  Resumed();
  redis.Start();
  replicas[1].process->AwaitLog("the store is back");
  Resumed();

  driver = {};
  for (const Twin& twin : twins) {
    ASSERT_TRUE(IsOk(twin.robot->AwaitDurable(kLongWait)));
    EXPECT_TRUE(twin.robot.estimates() == twin.expected) << twin.id;
    EXPECT_TRUE(twin.robot.notices().empty()) << twin.id;
    const SessionInfo session = Value(FleetClient(front).GetSession(twin.id));
    EXPECT_EQ(session.readings_applied, twin.expected.size());
    EXPECT_TRUE(session.estimate == twin.calm.estimate() &&
                session.calibration == twin.calm.calibration());
  }
  for (const Replica& replica : replicas) EXPECT_FALSE(Contains(replica.process->err(), "s3cret"));
}

TEST_F(Cluster, AllMoveToANewVersionOfTheMapThroughAKilledReplica) {
  Await("all to drive", [this] { return now > 4 * kSecond; });
  sim::Scenario restocked = sim::Warehouse(DriveType::kDifferential, 0, 0);
  restocked.world.AddBox({}, 1, 1);
  restocked.world.poles.pop_back();
  Value(FleetClient(front).PutMap("site", restocked.MakeMap()));
  const auto has_moved = [](const Twin& twin) { return !twin.robot.notices().empty(); };
  Await("one to move", [&] { return std::ranges::any_of(twins, has_moved); });
  replicas[0].process.reset();
  Await("all to move", [&] { return std::ranges::all_of(twins, has_moved); });
  Resumed();

  driver = {};
  double longest_m = 0;
  for (const Twin& twin : twins) {
    ASSERT_TRUE(IsOk(twin.robot->AwaitDurable(kLongWait)));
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

}  // namespace
}  // namespace rumbo::test
