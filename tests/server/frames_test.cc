// A pose always travels with its map's version.

#include "core/map/map_frames.h"
#include "core/map/prepared_map.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/aisles.h"
#include "tests/server/served.h"
#include "tests/support/network.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
constexpr Pose2 kByOneAisle = {0, kAislePitchM, 0};

class Frames : public Served {
 protected:
  Frames() {
    scenario = Aisle(2, 40);
    drive = Record(scenario);
    Start("db");
    Value(fleet().PutMap("site", scenario.MakeMap()));
  }

  // On the same port, if it has run before.
  void Start(const std::string& file) {
    server.reset();
    server = Value(server::Server::Start(
        {.listen = address, .http = "127.0.0.1:0", .store = StoreIn(file), .record_mb = 8}));
  }
  std::string StoreIn(const std::string& file) const { return "sqlite:" + folder / file; }
  void Shift() const {
    Value(fleet().PutMap("site", Transformed(scenario.MakeMap(), kByOneAisle)));
  }
  bool IsOnVersion(std::uint64_t version) const {
    return Eventually([&] { return Value(fleet().GetSession("robot")).map_version == version; });
  }

  const Scratch folder;
  const std::string address = Loopback(FreePort());
  Recording drive;
};

TEST_F(Frames, ABackupFromBeforeAnAlignmentLeavesNoRobotTrackingInAnotherAisle) {
  Rumbo({"backup", folder / "backup", "--store", StoreIn("db")});
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 5))));
  Shift();
  ASSERT_TRUE(IsOnVersion(2));
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(5, 10))));
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  Rumbo({"restore", folder / "backup", "--store", StoreIn("restored")});
  Start("restored");
  const std::size_t before = robot.estimates().size();
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(10, 30))));
  EXPECT_EQ(robot.frame().map_version, 1);
  const std::vector<Estimate> estimates = robot.estimates();
  for (const Estimate& estimate : std::span(estimates).subspan(before))
    ASSERT_TRUE(!IsLocalized(estimate) ||
                Near(estimate.map_from_robot, drive.TruthAt(estimate.stamp), 0.3, 0.1));
}

TEST_F(Frames, ARestoreAfterALostStoreLeavesTodaysMapTheLatestAndItsEventsLast) {
  Shift();
  Value(fleet().PutMap("site", scenario.MakeMap()));
  Rumbo({"backup", folder / "backup", "--store", StoreIn("db")});
  Start("new");
  const Map today = RedrawnMap(scenario);
  Value(fleet().PutMap("site", today));
  Rumbo({"restore", folder / "backup", "--store", StoreIn("new")});
  EXPECT_EQ(Value(fleet().GetMap("site")), today);
  EXPECT_EQ(Value(fleet().GetMap("site", 3)), scenario.MakeMap());
  const std::vector<FleetEvent> events = Value(fleet().ListEvents());
  EXPECT_TRUE(std::ranges::is_sorted(events, {}, &FleetEvent::unix_s));
  EXPECT_EQ(Value(fleet().ListEvents({.limit = 1})).at(0).map_version, 1);
}

TEST_F(Frames, AnIdleRobotMovesWithItsMapAndAPoseIsInTheVersionThatItNames) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 5))));
  const Pose2 before = robot->LatestEstimate().map_from_robot;
  Shift();
  ASSERT_TRUE(IsOnVersion(2));
  ASSERT_TRUE(
      IsOk(fleet().WatchPoses({"robot"}, std::chrono::milliseconds(10), [&](const auto& changes) {
        const RobotPose& pose = changes.poses.at(0);
        EXPECT_TRUE(Near(pose.estimate.map_from_robot,
                         pose.map_version == 2 ? kByOneAisle * before : before, 1e-3, 1e-3));
        return pose.map_version != 2;
      })));
  const auto placed = [&](std::uint64_t version) {
    return fleet().SetPose("robot", {.map_from_robot = before, .map_version = version});
  };
  EXPECT_TRUE(Near(Value(placed(1)).map_from_robot, kByOneAisle * before, 1e-3, 1e-3));
  EXPECT_TRUE(Near(Value(placed(2)).map_from_robot, before, 1e-3, 1e-3));
  EXPECT_EQ(placed(9).status().code(), Code::kNotFound);
  EXPECT_EQ(fleet().SetPoseOnMap("robot", "another", {}).status().code(),
            Code::kFailedPrecondition);
}

TEST_F(Frames, ARecordingOutlastsTheDeletionOfItsFirstVersion) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 5))));
  Shift();
  ASSERT_TRUE(IsOnVersion(2));
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(5, 10))));
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  ASSERT_TRUE(IsOk(fleet().DeleteMapVersion("site", 1)));
  EXPECT_TRUE(
      Contains(Rumbo({"replay", folder.Write("recording", Value(fleet().GetRecording("robot")))}),
               "0 dropped"));
}

TEST_F(Frames, AReplicaWithNoRoomForANewVersionSaysSo) {
  const auto small = Value(
      server::Server::Start({.http = "127.0.0.1:0", .store = StoreIn("db"), .max_maps_mb = 20}));
  const Listener robot({small->address()}, Config());
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 5))));
  Value(fleet().PutMap("site",
                       {OccupancyGrid{{2000, 2000, 0.05}, std::vector(4'000'000, Cell::kFree)}}));
  EXPECT_TRUE(
      Eventually([&] { return ScrapeOf(small->http_address()).at("rumbo_sessions_behind") == 1; }));
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(5, 6))));
  EXPECT_TRUE(Contains(robot.notices().at(0).detail, "stays on version 1"));
  EXPECT_TRUE(Eventually(
      [&] { return Value(fleet().ListEvents({.kinds = {EventKind::kMapBehind}})).size() == 1; }));
}

TEST(FrameChange, OfLandmarksAloneIsWhatTheirIdsGive) {
  const Map poles = {.landmarks = {{1, {0, 0}}, {2, {4, 0}}, {3, {8, 0}}, {4, {4, 5}}}};
  const Pose2 moved = {4, 0, 0.3};
  EXPECT_TRUE(Near(FrameChange(PreparedMap(poles), PreparedMap(Transformed(poles, moved))).value(),
                   moved, 1e-6, 1e-6));
}

}  // namespace
}  // namespace rumbo::test
