// A store that loses its data, goes back in time, fails over, or freezes.

#include <csignal>
#include <filesystem>

#include "server/http/library.h"
#include "tests/end_to_end/replica.h"
#include "tests/end_to_end/twins.h"
#include "tests/server/redis_server.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

class StoreFaults : public Served {
 protected:
  StoreFaults() {
    scenario = ShortDrive(12);
    readings = Record(scenario).readings;
    restocked = scenario;
    restocked.world.AddBox({}, 0.5, 0.5);
    Restart(options);
  }

  // Plays the next third, and waits until it is saved.
  void PlayOn(const Listener& robot) {
    const auto at = [this](int third) {
      return readings.begin() + std::ssize(readings) * third / 3;
    };
    ++played;
    ASSERT_TRUE(IsOk(robot.Play({at(played - 1), at(played)})));
    ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  }

  // It moves between batches.
  bool MovesToTheLatest(const Listener& robot) const {
    return Eventually([&] {
      EXPECT_TRUE(IsOk(robot.Play({Reading{}})));
      return std::ranges::count(robot.notices(), NoticeReason::kMapUpdated,
                                &ReadingNotice::reason) > 0;
    });
  }

  RedisServer redis;
  server::ServerOptions options = {
      .listen = Loopback(FreePort()), .http = "127.0.0.1:0", .store = redis.address()};
  sim::Scenario restocked;
  std::vector<Reading> readings;
  int played = 0;
};

TEST_F(StoreFaults, TheOdomPoseAndTheEpochOutlastAServerThatForgetsAll) {
  options.store = "memory";
  Restart(options);
  SessionConfig config = Config();
  config.map_id.clear();
  const Listener robot(endpoint(), config);
  for (const std::uint32_t epoch : {0, 1, 2}) {
    PlayOn(robot);
    EXPECT_EQ(robot->LatestEstimate().epoch, epoch);
    EXPECT_TRUE(Value(fleet().GetSession("robot")).estimate == robot->LatestEstimate());
    if (epoch < 2) Restart(options);
  }
  const std::vector<Estimate> calm = BareEstimates(WithoutMap(scenario), readings);
  EXPECT_LT(LongestOdomStep(robot.estimates()), LongestOdomStep(calm) + 0.03);
  EXPECT_TRUE(
      Near(robot->LatestEstimate().odom_from_robot, calm.back().odom_from_robot, 0.2, 0.05));
}

TEST_F(StoreFaults, AMapThatIsPutAfterAFlushIsServedByEveryReplica) {
  const Listener robot(endpoint(), Config());
  PlayOn(robot);
  redis.Command({"FLUSHALL"});
  const auto other = Value(server::Server::Start({.store = options.store}));
  EXPECT_EQ(Value(FleetClient({other->address()}).PutMap("site", restocked.MakeMap())).version, 1);
  EXPECT_TRUE(Value(fleet().GetMap("site")) == restocked.MakeMap());
  EXPECT_TRUE(MovesToTheLatest(robot));
}

TEST_F(StoreFaults, ARobotThatAskedForTheLatestGoesOnFromABackupWithoutItsVersion) {
  const Scratch folder;
  Rumbo({"backup", folder / "backup", "--store", options.store});
  Value(fleet().PutMap("site", restocked.MakeMap()));
  const Listener robot(endpoint(), Config());
  PlayOn(robot);
  server.reset();
  redis.Command({"FLUSHALL"});
  Rumbo({"restore", folder / "backup", "--store", options.store});
  Restart(options);
  PlayOn(robot);
  EXPECT_EQ(Value(fleet().GetSession("robot")).map_version, 1);
  EXPECT_EQ(robot->LatestEstimate().status, TrackingStatus::kTracking);
}

TEST_F(StoreFaults, AfterAFailoverTheNewPrimaryIsWrittenTo) {
  SlowLink name(PortOf(redis.address()), {});
  options.store = "redis://:s3cret%2Fof:redis@" + name.address();
  Restart(options);
  const Listener robot(endpoint(), Config());
  PlayOn(robot);
  const RedisServer promoted;
  name.Retarget(PortOf(promoted.address()));
  redis.Command({"REPLICAOF", "127.0.0.1", std::to_string(PortOf(promoted.address()))});
  PlayOn(robot);
  EXPECT_TRUE(Contains(promoted.Command({"KEYS", "*"}), "session:robot"));
}

TEST_F(StoreFaults, WhileItIsFrozenDashboardsHoldUpNeitherTheHealthCheckNorRobots) {
  const Listener robot(endpoint(), Config());
  PlayOn(robot);
  redis.Signal(SIGSTOP);
  std::atomic<int> answered = 0;
  std::vector<std::jthread> dashboards;
  dashboards.reserve(30);
  for (int i = 0; i < 30; ++i) {
    dashboards.emplace_back([&] {
      httplib::Client http("http://" + server->http_address());
      http.set_keep_alive(true);
      for (int poll = 0; poll < 20; ++poll) {
        const httplib::Result result = http.Get("/dashboard/fleet");
        answered += result && Contains(result->body, R"("id":"robot")") ? 1 : 0;
      }
    });
  }
  EXPECT_EQ(Fetch("/healthz"), "ok\n");
  // If each poll waited for the store, they would take twenty minutes.
  EXPECT_TRUE(Eventually([&] { return answered == 600; }));
  EXPECT_TRUE(IsOk(robot.Play({readings.begin() + std::ssize(readings) / 3, readings.end()})));
  EXPECT_TRUE(Fails(fleet().ListSessions().status(), "does not answer", Code::kUnavailable));
  redis.Signal(SIGCONT);
  EXPECT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
}

TEST(Sqlite, NeedsNoTemporaryFolder) {
  const Scratch folder;
  const Scratch temporary;
  const auto before = std::filesystem::last_write_time(temporary.path());
  const Process server({Program("rumbo-server"), "--listen", "127.0.0.1:0", "--http", "", "--store",
                        "sqlite:" + folder / "db", "--record-mb", "1"},
                       {"SQLITE_TMPDIR=" + temporary.path()});
  const Listener robot({server.AwaitLog("serving gRPC on ")},
                       {.robot_id = "robot", .localizer = {.sources = Sources::kOdometry}});
  for (int i = 1; i <= 300; ++i) {
    ASSERT_TRUE(IsOk(robot->Send(
        {i * 25 * kMillisecond, Scan{0, -2, 0.004, 0, 0, 30, std::vector<float>(1081, 5)}})));
    if (i % 50 == 0) {
      ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
    }
  }
  EXPECT_EQ(std::filesystem::last_write_time(temporary.path()), before);
}

}  // namespace
}  // namespace rumbo::test
