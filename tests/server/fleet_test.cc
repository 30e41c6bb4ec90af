#include <algorithm>

#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Fleet = Served;

TEST_F(Fleet, ListsDescribesMovesAndClosesSessions) {
  const Listener b(endpoint(), Config("b"));
  const Listener a(endpoint(), Config("a"));
  const Recording recording = Record(scenario);
  ASSERT_TRUE(IsOk(a.Play(recording.readings)));
  ASSERT_TRUE(IsOk(b->AwaitOpen(kLongWait)));

  const std::vector<SessionInfo> sessions = Value(fleet().ListSessions());
  ASSERT_EQ(sessions.size(), 2);
  EXPECT_EQ(sessions[0].robot_id, "a");
  EXPECT_TRUE(sessions[0].connected && sessions[0].robot == scenario.hardware.described);
  EXPECT_TRUE(sessions[0].estimate == a.estimates().back());
  EXPECT_EQ(sessions[0].readings_applied, recording.readings.size());

  const Estimate moved = Value(fleet().SetPose("a", {{1, 2, 3}}));
  EXPECT_TRUE(Near(moved.map_from_robot, {1, 2, 3}, 1e-9, 1e-9));
  EXPECT_EQ(moved.epoch, 1);
  EXPECT_TRUE(Fails(fleet().SetPose("a", {{NAN, 0, 0}}).status(), "pose.pose is not finite"));

  EXPECT_TRUE(IsOk(fleet().CloseSession("a")));
  EXPECT_TRUE(Fails(a.Play({recording.readings.back()}), "operator", Code::kAborted));
  EXPECT_TRUE(Fails(fleet().GetSession("a").status(), "\"a\"", Code::kNotFound));
}

TEST_F(Fleet, WatchSendsOnlyTheRobotsAskedForAndTellsWhenTheyClose) {
  const Listener watched(endpoint(), Config("watched"));
  const Listener other(endpoint(), Config("other"));
  ASSERT_TRUE(IsOk(watched->AwaitOpen(kLongWait)) && IsOk(other->AwaitOpen(kLongWait)));
  std::vector<Stamp> stamps;
  const auto step = [&](const PoseChanges& changes) {
    if (changes.poses.empty())
      return changes.closed_robot_ids != std::vector<std::string>{"watched"};
    EXPECT_EQ(changes.poses.size(), 1);
    stamps.push_back(changes.poses[0].estimate.stamp);
    if (stamps.size() == 1) return watched.Play({{kSecond, Encoders{}}}).ok();
    return fleet().CloseSession("watched").ok();
  };
  EXPECT_TRUE(IsOk(fleet().WatchPoses({"watched"}, std::chrono::milliseconds(10), step)));
  EXPECT_EQ(stamps, (std::vector<Stamp>{0, kSecond}));
  EXPECT_TRUE(Fails(fleet().WatchPoses({}, Duration(1), step), "period_s"));
}

TEST_F(Fleet, ARobotThatHasGoneIsListedUntilItsRetentionEnds) {
  Restart({.http = "127.0.0.1:0", .retention_s = 3});
  ASSERT_TRUE(IsOk(Listener(endpoint(), Config()).Play(Record(scenario).readings)));
  ASSERT_TRUE(Eventually([&] { return Scrape().at(R"(rumbo_sessions{status="TRACKING"})") == 0; }));
  const SessionInfo gone = Value(fleet().ListSessions()).at(0);
  EXPECT_TRUE(!gone.connected && gone.durable_sequence == gone.applied_sequence);
  EXPECT_EQ(gone.estimate.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Eventually([&] { return Value(fleet().ListSessions()).empty(); }));
}

TEST_F(Fleet, AMapVersionIsImmutableAndCannotBeDeletedWhileInUse) {
  const Map first = scenario.MakeMap();
  scenario.resolution_m = 0.02;  // Several chunks.
  const Map second = scenario.MakeMap();
  EXPECT_EQ(Value(fleet().PutMap("site", first)).version, 1);
  {
    const Listener robot(endpoint(), Config());
    ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
  }
  EXPECT_EQ(Value(fleet().PutMap("site", second)).version, 2);
  EXPECT_TRUE(Value(fleet().GetMap("site")) == second);
  EXPECT_TRUE(Value(fleet().GetMap("site", 1)) == first);
  EXPECT_EQ(Value(fleet().ListMaps()).at(0).grid->resolution_m, 0.02);
  EXPECT_TRUE(Fails(fleet().DeleteMap("site"), "in use", Code::kFailedPrecondition));

  EXPECT_TRUE(IsOk(fleet().CloseSession("robot")));
  EXPECT_TRUE(Eventually([&] { return fleet().DeleteMap("site").ok(); }));
  EXPECT_TRUE(Fails(fleet().GetMap("site").status(), "\"site\"", Code::kNotFound));
}

TEST_F(Fleet, RefusesABadMapByTheFieldsName) {
  Map map = {OccupancyGrid{{2, 2, 0.05, {}}, {Cell::kFree}}};
  EXPECT_TRUE(Fails(fleet().PutMap("bad", map).status(), "cells has 1 values"));
  map.grid->resolution_m = 0;
  EXPECT_TRUE(Fails(fleet().PutMap("bad", map).status(), "resolution"));
  EXPECT_TRUE(Fails(fleet().PutMap("", scenario.MakeMap()).status(), "map_id"));
}

TEST_F(Fleet, MetricsCountWhatWasSent) {
  const Listener robot(endpoint(), Config());
  Recording recording = Record(scenario);
  const auto scans = std::ranges::count(recording.readings, ReadingKind::kScan, &Reading::kind);
  recording.readings.push_back({kSecond, ImuSample{NAN}});
  ASSERT_TRUE(IsOk(robot.Play(recording.readings)));

  auto samples = Scrape();
  EXPECT_EQ(samples.at(R"(rumbo_sessions{status="TRACKING"})"), 1);
  EXPECT_EQ(samples.at(R"(rumbo_sessions{status="LOST"})"), 0);
  EXPECT_EQ(samples.at(R"(rumbo_readings_applied_total{kind="scan"})"), scans);
  EXPECT_EQ(samples.at(R"(rumbo_readings_dropped_total{kind="imu",reason="bad_value"})"), 1);
  EXPECT_EQ(samples.at(R"(rumbo_filter_duration_seconds_count{kind="scan"})"), scans);
  EXPECT_EQ(samples.at("rumbo_batch_duration_seconds_count"),
            Value(fleet().GetSession("robot")).applied_sequence);
  EXPECT_GT(samples.at("rumbo_match_score_sum") / samples.at("rumbo_match_score_count"), 0.8);
  EXPECT_NEAR(samples.at(R"(rumbo_robot_bound_meters{robot_id="robot"})"),
              robot.estimates().back().bound_m, 1e-6);
  EXPECT_EQ(Fetch("/healthz"), "ok\n");
}

TEST_F(Fleet, UnknownIdsAndClutterAreCounted) {
  const Map map = {.landmarks = {{7, {3, 0}}}};
  EXPECT_EQ(Value(fleet().PutMap("tags", map)).landmark_count, 1);
  EXPECT_TRUE(Value(fleet().GetMap("tags")) == map);
  const Listener robot(endpoint(), {.robot_id = "robot", .map_id = "tags", .start = PoseReset{}});
  ASSERT_TRUE(IsOk(robot.Play(
      {{kSecond, Sightings{{{3, 0, 7}, {2, 1, 8}, {2, 2, 9}, {9, 1}, {9, 2}, {9, 3}}}}})));
  EXPECT_TRUE(Value(fleet().GetSession("robot")).sightings == (SightingCounts{1, 2, 3}));
  EXPECT_EQ(Scrape().at(R"(rumbo_sightings_total{outcome="unmatched"})"), 3);
  EXPECT_TRUE(Near(robot.estimates().back().map_from_robot, {}, 1e-9, 1e-9));
}

TEST_F(Fleet, AFailedMatchIsCounted) {
  SessionConfig config = Config();
  config.map_id.clear();
  const Listener robot(endpoint(), config);
  Recording recording = Record(scenario);
  recording.readings.push_back(
      {recording.truth.back().stamp + 1, Scan{0, 0, 0.1, 0, 0, 99, std::vector<float>(60, 50)}});
  ASSERT_TRUE(IsOk(robot.Play(recording.readings)));
  EXPECT_EQ(Value(fleet().GetSession("robot")).matches_failed, 1);
  EXPECT_EQ(Scrape().at(R"(rumbo_readings_noted_total{kind="scan",reason="match_failed"})"), 1);
}

TEST_F(Fleet, ASecondServerCannotTakeThePorts) {
  EXPECT_TRUE(Fails(server::Server::Start({.listen = server->address()}).status(), "in use",
                    Code::kUnavailable));
  EXPECT_TRUE(Fails(server::Server::Start({.http = server->http_address()}).status(), "in use",
                    Code::kUnavailable));
  EXPECT_TRUE(Fails(server::Server::Start({.listen = "50051"}).status(), "HOST:PORT"));
}

}  // namespace
}  // namespace rumbo::test
