// A running session gets another map, a new search, or one more lidar, through the SDK.

#include <atomic>
#include <csignal>

#include "client/formats/track_files.h"
#include "core/map/prepared_map.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/served.h"
#include "tests/support/lift.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
constexpr Stamp kEnd = 99 * kSecond;

class SessionChanges : public Served {
 protected:
  SessionChanges() { Value(fleet().PutMap("upper", ride.upper)); }

  LiftRide ride;
};

TEST_F(SessionChanges, KillsAroundThemChangeNoEstimateAndTheRecordingReplays) {
  const Scratch folder;
  Replica replica({"--store", "sqlite:" + folder / "db", "--record-mb", "16"});
  const FleetClient admin({replica.grpc});
  Value(admin.PutMap("site", scenario.MakeMap()));
  Value(admin.PutMap("upper", ride.upper));
  std::atomic<int> changes = 0;
  const Listener robot({replica.grpc}, Config(), {.on_change = [&](const auto&) { ++changes; }});
  Localizer bare = OnMap(scenario);
  std::vector<Estimate> expected;
  const auto play = [&](const std::vector<Reading>& readings) {
    for (const Reading& reading : readings) {
      if (const auto notice = bare.Add(Rounded(reading)); !notice || !notice->dropped())
        expected.push_back(bare.estimate());
    }
    ASSERT_TRUE(IsOk(robot.Play(readings)));
  };
  const auto kill = [&replica] {
    replica.process->Signal(SIGKILL);
    replica.process->Wait();
    replica.Start();
  };

  play(ride.Part(0, 4 * kSecond));
  EXPECT_EQ(Value(robot->AddLidar(LiftRide::kRear)), 1);
  bare.AddLidar(LiftRide::kRear);
  expected.push_back(bare.estimate());
  kill();  // Most likely before the change is answered.
  play(ride.Part(4 * kSecond, 7 * kSecond, 2));
  ASSERT_TRUE(IsOk(robot->SearchAgain()));
  bare.SearchAgain();
  expected.push_back(bare.estimate());
  play(ride.Part(7 * kSecond, LiftRide::kArrival, 2));
  ASSERT_TRUE(IsOk(robot->ChangeMap({.map_id = "upper", .pose = PoseReset{ride.arrival}})));
  bare.ChangeMap(std::make_shared<const PreparedMap>(ride.upper), PoseReset{ride.arrival});
  expected.push_back(bare.estimate());
  play({});
  kill();  // Most likely before it is saved.
  play(ride.Part(LiftRide::kArrival, 17 * kSecond, 2));
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  kill();
  play(ride.Part(17 * kSecond, kEnd, 2));

  EXPECT_TRUE(robot.estimates() == expected);
  EXPECT_EQ(expected.back().status, TrackingStatus::kTracking);
  EXPECT_EQ(changes, 3);
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  const SessionInfo session = Value(FleetClient({replica.grpc}).GetSession("robot"));
  EXPECT_EQ(session.map_id, "upper");
  EXPECT_EQ(session.robot.lidars.size(), 2);

  Rumbo({"sessions", "recording", "robot", "--server", replica.grpc, "--out", folder / "r.rumbo"});
  Rumbo({"replay", folder / "r.rumbo", "--out", folder / "again.csv"});
  const std::vector<TrackPoint> again = Value(formats::ReadTrack(folder / "again.csv"));
  EXPECT_TRUE(Near(again.back().pose, expected.back().map_from_robot, 1e-5, 1e-5));
}

TEST_F(SessionChanges, AServerThatForgotTheSessionGetsItAsItWasLast) {
  const server::ServerOptions options = {.listen = Loopback(FreePort())};
  Restart(options);
  Value(fleet().PutMap("upper", ride.upper));
  const Listener robot(endpoint(), Config());
  Value(robot->AddLidar(LiftRide::kRear));
  ASSERT_TRUE(IsOk(robot.Play(ride.Part(0, LiftRide::kArrival, 2))));
  ASSERT_TRUE(IsOk(robot->ChangeMap({.map_id = "upper", .pose = PoseReset{ride.arrival}})));
  ASSERT_TRUE(IsOk(robot.Play(ride.Part(LiftRide::kArrival, 16 * kSecond, 2))));
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));

  // A store that has the map, but not the session.
  const Scratch folder;
  server::ServerOptions next = {.store = "sqlite:" + folder / "db"};
  Restart(next);
  Value(fleet().PutMap("upper", ride.upper));
  next.listen = options.listen;
  Restart(next);
  ASSERT_TRUE(IsOk(robot.Play(ride.Part(16 * kSecond, kEnd, 2))));
  const Estimate last = robot->LatestEstimate();
  EXPECT_TRUE(Near(last.map_from_robot, ride.UpperTruthAt(last.stamp), 0.03, 0.01));
  EXPECT_EQ(Value(fleet().GetSession("robot")).readings_dropped, 0);
}

TEST_F(SessionChanges, TheCurrentPoseLeavesTheOldMapAtOnce) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(ride.Part(0, 5 * kSecond))));
  const Estimate before = robot->CurrentPose();
  server.reset();
  ASSERT_TRUE(IsOk(robot->ChangeMap({.map_id = "upper", .pose = PoseReset{ride.arrival}})));
  EXPECT_TRUE(Near(robot->CurrentPose().map_from_robot, ride.arrival, 1e-9, 1e-9));
  EXPECT_TRUE(Near(robot->CurrentPose().odom_from_robot, before.odom_from_robot, 1e-9, 1e-9));
  EXPECT_EQ(robot->CurrentPose().status, TrackingStatus::kDeadReckoning);
  EXPECT_GT(robot->CurrentPose().epoch, before.epoch);
  ASSERT_TRUE(IsOk(robot->SearchAgain()));
  EXPECT_EQ(robot->CurrentPose().status, TrackingStatus::kSearching);
}

TEST_F(SessionChanges, ABadOneIsNamedAndLeavesTheSessionAsItWas) {
  const Listener robot(endpoint(), Config());
  EXPECT_TRUE(Fails(robot->AddLidar({.sweep_s = 9}).status(), "lidars[1].sweep_s"));
  EXPECT_TRUE(Fails(robot->ChangeMap({.map_id = "upper", .pose = PoseReset{{NAN}}}), "pose"));
  ASSERT_TRUE(IsOk(robot.Play(ride.Part(0, 3 * kSecond))));
  ASSERT_TRUE(IsOk(robot->ChangeMap({.map_id = "cellar"})));
  EXPECT_TRUE(Fails(robot->Flush(kLongWait), "cellar", Code::kNotFound));
  const SessionInfo session = Value(fleet().GetSession("robot"));
  EXPECT_EQ(session.map_id, "site");
  EXPECT_TRUE(session.estimate == robot->LatestEstimate());
}

TEST_F(SessionChanges, AFullBufferGivesUpNone) {
  const server::ServerOptions options = {.listen = Loopback(FreePort())};
  const Listener robot({options.listen}, {.robot_id = "robot"}, {.buffer_bytes = 2000});
  Value(robot->AddLidar(LiftRide::kRear));
  for (const Reading& reading : ride.Part(0, 5 * kSecond)) ASSERT_TRUE(IsOk(robot->Send(reading)));
  Restart(options);
  ASSERT_TRUE(IsOk(robot->Flush(kLongWait)));
  EXPECT_EQ(Value(fleet().GetSession("robot")).robot.lidars.size(), 2);
}

TEST_F(SessionChanges, ADescriptionTellsMapsApartByTheirWallsAlone) {
  const MapDescription there = Value(fleet().DescribeMap("upper"));
  Map map = ride.upper;
  std::ranges::replace(map.grid->cells, Cell::kFree, Cell::kUnknown);
  EXPECT_EQ(there.occupied_crc32, OccupiedCrc32(map));
  *std::ranges::find(map.grid->cells, Cell::kOccupied) = Cell::kFree;
  EXPECT_NE(there.occupied_crc32, OccupiedCrc32(map));
}

}  // namespace
}  // namespace rumbo::test
