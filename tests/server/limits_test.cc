#include <thread>

#include "proto/convert.h"
#include "rumbo/v1/localization_service.pb.h"
#include "server/fleet/opener.h"
#include "tests/server/served.h"
#include "tests/support/no_feed.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Limits = Served;

TEST_F(Limits, ASessionPastTheLimitIsRefusedByNameAndGetsInLater) {
  Restart({.max_sessions = 1});
  std::optional<Listener> first(std::in_place, endpoint(), Config("first"));
  ASSERT_TRUE(IsOk((*first)->AwaitOpen(kLongWait)));
  const Listener second(endpoint(), Config("second"));
  EXPECT_TRUE(Fails(second->AwaitOpen(kLongWait), "--max-sessions of 1", Code::kResourceExhausted));
  EXPECT_TRUE(IsOk(first->Play({{kSecond, Encoders{}}})));
  // The first keeps its place through a short drop.
  first.reset();
  std::this_thread::sleep_for(std::chrono::seconds(2));
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config("first"))->AwaitOpen(kLongWait)));
  EXPECT_TRUE(IsOk(fleet().CloseSession("first")));
  EXPECT_TRUE(IsOk(second.Play({{kSecond, Encoders{}}})));
}

TEST_F(Limits, RobotsThatOpenAtOnceDoNotExceedTheSessions) {
  const Scratch folder;  // A store on disk makes each open take a while.
  Restart({.store = "sqlite:" + folder / "db", .max_sessions = 1});
  std::deque<Listener> robots;
  for (int i = 0; i < 12; ++i) robots.emplace_back(endpoint(), Config(std::to_string(i)));
  const auto is_open = [](const Listener& robot) { return robot->AwaitOpen(kLongWait).ok(); };
  EXPECT_EQ(std::ranges::count_if(robots, is_open), 1);
}

TEST_F(Limits, ABusyServerRefusesNewRobotsAndServesThoseThatItHas) {
  Restart({.max_load = 0.01});
  const Listener first(endpoint(), Config("first"));
  ASSERT_TRUE(IsOk(first->AwaitOpen(kLongWait)));
  // The server is in this process, so this is its load.
  const std::jthread busy([](const std::stop_token& stop) {
    while (!stop.stop_requested()) continue;
  });
  int tries = 0;
  EXPECT_TRUE(Eventually([&] {
    return Contains(
        Listener(endpoint(), Config(std::to_string(++tries)))->AwaitOpen(kLongWait).ToString(),
        "--max-load");
  }));
  EXPECT_TRUE(IsOk(first.Play(Record(scenario).readings)));
}

TEST_F(Limits, ARobotWaitsOutALoadThatPasses) {
  const double core = 1 / server::Cores();
  Restart({.http = "127.0.0.1:0", .max_load = 0.25 * core});
  std::jthread busy([](const std::stop_token& stop) {
    while (!stop.stop_requested()) continue;
  });
  ASSERT_TRUE(Eventually([&] { return Scrape().at("rumbo_load_ratio") > 0.3 * core; }));
  const Listener first(endpoint(), Config("first"));
  ASSERT_TRUE(IsOk(first->AwaitOpen(kLongWait)));
  const Listener second(endpoint(), Config("second"));
  busy = {};
  EXPECT_TRUE(IsOk(second->AwaitOpen(kLongWait)));
  EXPECT_EQ(Scrape().at("rumbo_load_refusals_total"), 0);
}

TEST_F(Limits, AFloodIsRefusedByNameWhileOthersAreServed) {
  Restart({.max_reading_rate = 100});
  const Listener flood(endpoint(), Config("flood"));
  for (Stamp i = 1; i <= 20'000; ++i)
    ASSERT_TRUE(IsOk(flood->Send({i * kMillisecond, Encoders{}})));
  EXPECT_TRUE(Eventually([&] {
    return Contains(flood->AwaitOpen(kLongWait).ToString(), "--max-reading-rate of 100");
  }));
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config()).Play(Record(scenario).readings)));
  EXPECT_LT(Value(fleet().GetSession("flood")).readings_applied, 10'000);
}

TEST_F(Limits, IdsBeamsAndCellsAreRefusedByName) {
  EXPECT_TRUE(
      Fails(fleet().GetSession(std::string(129, 'x')).status(), "robot_id must have 1 to 128"));
  EXPECT_TRUE(
      Fails(fleet().PutMap("vast", {OccupancyGrid{{20'000, 20'000, 0.05, {}}, {}}}).status(),
            "100000000 cells", Code::kResourceExhausted));
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(
      IsOk(robot.Play({{kSecond, Scan{0, 0, 1e-4, 0, 0, 9, std::vector<float>(9'000'000, 1)}}})));
  EXPECT_TRUE(Contains(robot.notices().at(0).detail, "16384"));
}

// Whether a batch leaves the thread that received it before any of its readings is applied.
TEST(Lanes, ASessionWhoseReadingsTakeLongStaysOffTheServingThreads) {
  server::Site site = {{}, Value(server::OpenStore("memory"))};
  const sim::Scenario scenario = ShortDrive(3);
  const auto goes_to = [&](const std::string& id, const LocalizerOptions& options,
                           int beams_times) {
    v1::Open open;
    ToProto(
        SessionConfig{.robot_id = id, .robot = scenario.hardware.described, .localizer = options},
        open);
    const auto feed = std::make_shared<NoFeed>();
    v1::LocalizeResponse response;
    const auto session = Value(server::Opener(site).Open(open, feed, {}, response));
    v1::Batch batch;
    batch.set_sequence(1);
    for (Reading& reading : Record(scenario).readings) {
      // A gyro that is late has the scans of the whole window run again.
      if (reading.kind() == ReadingKind::kImu && beams_times > 1)
        reading.stamp = std::max<Stamp>(1, reading.stamp - 450 * kMillisecond);
      if (auto* scan = std::get_if<Scan>(&reading.data)) {
        std::vector<float> ranges_m;
        for (const float range_m : scan->ranges_m)
          ranges_m.insert(ranges_m.end(), beams_times, range_m);
        *scan = {0,       scan->angle_min_rad, scan->angle_increment_rad / beams_times, 0, 0, 30,
                 ranges_m};
      }
      ToProto(reading, *batch.add_readings());
    }
    for (auto lane = server::Lane::kServing; lane != server::Lane::kDone;)
      lane = Value(session->Apply(*feed, batch, server::Destination{}, lane, response));
    batch.set_sequence(2);
    batch.mutable_readings()->DeleteSubrange(1, batch.readings_size() - 1);
    return Value(
        session->Apply(*feed, batch, server::Destination{}, server::Lane::kServing, response));
  };
  EXPECT_EQ(goes_to("sampled", {.icp = {.covariance = IcpCovariance::kSampled}}, 1),
            server::Lane::kSlow);
  EXPECT_EQ(
      goes_to("dense",
              {.icp = {.metric = IcpMetric::kPointToPoint, .covariance = IcpCovariance::kHessian}},
              45),
      server::Lane::kSlow);
}

TEST_F(Limits, OnlySoManyRobotsGetLabelsAndTheirIdsStayText) {
  Restart({.http = "127.0.0.1:0", .max_robot_metrics = 1});
  const Listener first(endpoint(), Config(R"(a"} 1\)"));
  const Listener second(endpoint(), Config("b"));
  ASSERT_TRUE(IsOk(first->AwaitOpen(kLongWait)) && IsOk(second->AwaitOpen(kLongWait)));
  const auto samples = Scrape();
  EXPECT_EQ(samples.at(R"(rumbo_robot_has_pose{robot_id="a\"} 1\\"})"), 1);
  EXPECT_FALSE(samples.contains(R"(rumbo_robot_has_pose{robot_id="b"})"));
  EXPECT_EQ(samples.at("rumbo_sessions_unlabelled"), 1);
}

}  // namespace
}  // namespace rumbo::test
