// Running robots and new versions of their map.

#include <csignal>

#include "core/map/map_frames.h"
#include "core/map/prepared_map.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Versions = std::vector<std::uint64_t>;
constexpr Pose2 kSiteFromMap = {1000, -50, 1};

class MapVersions : public Served {
 protected:
  MapVersions() {
    scenario = ShortDrive(60);
    drive = Record(scenario);
  }

  // Plays a tenth of a second to each.
  void Step(std::initializer_list<const Listener*> robots) {
    std::vector<Reading> part;
    for (now += kSecond / 10; drive.readings.at(next).stamp < now;)
      part.push_back(drive.readings[next++]);
    for (const Listener* robot : robots) ASSERT_TRUE(IsOk(robot->Play(part)));
  }

  // Drives until the first has heard of so many new versions, and returns the last one's notice.
  std::string AwaitMove(std::initializer_list<const Listener*> robots, std::size_t count = 1) {
    std::vector<ReadingNotice> notices;
    for (; notices.size() < count; std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
      Step(robots);
      notices = (*robots.begin())->notices();
      std::erase_if(notices,
                    [](const auto& one) { return one.reason != NoticeReason::kMapUpdated; });
    }
    return notices.back().detail;
  }

  bool IsAt(const Estimate& estimate, const Pose2& frame) const {
    return Near(estimate.map_from_robot, frame * drive.TruthAt(estimate.stamp), 0.05, 0.02);
  }

  Recording drive;
  std::size_t next = 0;
  Stamp now = 0;
};

TEST_F(MapVersions, OnlyARobotThatAskedForTheLatestMovesAndItDoesNotJump) {
  SessionConfig config = Config("pinned");
  config.map_version = 1;
  const Listener pinned(endpoint(), config);
  const Listener follower(endpoint(), Config());
  while (now < 5 * kSecond) Step({&follower, &pinned});
  Value(fleet().PutMap("site", RedrawnMap(scenario)));
  EXPECT_EQ(AwaitMove({&follower, &pinned}), "the map is now version 2, in the same frame");
  for (int i = 0; i < 20; ++i) Step({&follower, &pinned});

  EXPECT_EQ(Value(fleet().GetSession("robot")).map_version, 2);
  EXPECT_EQ(Value(fleet().GetSession("pinned")).map_version, 1);
  const std::vector<Estimate> stayed = pinned.estimates();
  for (std::size_t i = 0; const Estimate& estimate : follower.estimates()) {
    const Estimate& same = stayed.at(i++);
    ASSERT_TRUE(Near(estimate.map_from_robot, same.map_from_robot, 0.005, 0.002));
    ASSERT_TRUE(estimate.status == same.status && estimate.epoch == same.epoch);
  }
}

TEST_F(MapVersions, ThePoseGoesWithAnAlignedMapAndNeverBackThroughAKill) {
  const Scratch folder;
  Replica replica({"--store", "sqlite:" + folder / "db", "--checkpoint-period", "100"});
  Value(FleetClient({replica.grpc}).PutMap("site", scenario.MakeMap()));
  const Listener robot({replica.grpc}, Config());
  while (now < 5 * kSecond) Step({&robot});
  const std::uint32_t epoch = robot->LatestEstimate().epoch;
  Value(FleetClient({replica.grpc}).PutMap("site", Transformed(scenario.MakeMap(), kSiteFromMap)));
  EXPECT_TRUE(Contains(AwaitMove({&robot}), "whose frame has moved"));
  replica.process->Signal(SIGKILL);  // Most likely before the move is saved.
  replica.process->Wait();
  replica.Start();
  for (int i = 0; i < 20; ++i) {
    Step({&robot});
    ASSERT_TRUE(IsAt(robot->LatestEstimate(), kSiteFromMap));
    ASSERT_TRUE(IsAt(robot->CurrentPose(), kSiteFromMap));
    ASSERT_GT(robot->LatestEstimate().epoch, epoch);
  }
  EXPECT_EQ(robot->LatestEstimate().status, TrackingStatus::kTracking);
}

TEST_F(MapVersions, OnAMapInAnUnknownFrameTheRobotIsSearchedFor) {
  const Listener robot(endpoint(), Config());
  while (now < 3 * kSecond) Step({&robot});
  const Pose2 frame = {3, 2, 0.7};
  Value(fleet().PutMap("site", RedrawnMap(scenario, frame)));
  EXPECT_TRUE(Contains(AwaitMove({&robot}), "searched for"));
  while (now < 50 * kSecond) {
    Step({&robot});
    const Estimate estimate = robot->LatestEstimate();
    ASSERT_TRUE(!HasPose(estimate.status) ||
                Near(estimate.map_from_robot, frame * drive.TruthAt(estimate.stamp), 0.3, 0.1));
  }
  EXPECT_EQ(robot->LatestEstimate().status, TrackingStatus::kTracking);
}

TEST_F(MapVersions, AnAdminGoesBackToOneAndDeletesAnother) {
  const Listener robot(endpoint(), Config());
  Step({&robot});
  Value(fleet().PutMap("site", RedrawnMap(scenario)));
  AwaitMove({&robot});
  const Words site = {"site", "--server", server->address()};
  EXPECT_TRUE(Contains(Rumbo(Words{"maps", "delete", "--map-version", "2"} + site, 1), "in use"));
  Rumbo(Words{"maps", "revert", "--map-version", "1"} + site);
  EXPECT_TRUE(Contains(AwaitMove({&robot}, 2), "version 3, in the same frame"));
  EXPECT_EQ(Value(fleet().GetMap("site")), scenario.MakeMap());

  Rumbo(Words{"maps", "delete", "--map-version", "2"} + site);
  EXPECT_EQ(Rumbo(Words{"maps", "versions"} + site), "1\n3\n");
  EXPECT_TRUE(Fails(fleet().GetMap("site", 2).status(), "not on the server", Code::kNotFound));
  const std::size_t events = Value(fleet().ListEvents({.kinds = {EventKind::kMapChanged}})).size();
  Value(fleet().RevertMap("site", Value(fleet().ListMapVersions("site")).back()));
  EXPECT_EQ(Value(fleet().ListEvents({.kinds = {EventKind::kMapChanged}})).size(), events);
  EXPECT_TRUE(Fails(fleet().RevertMap("site", 2).status(), "not on the server", Code::kNotFound));
  // Zero must not be taken for the whole map.
  EXPECT_TRUE(
      Contains(Rumbo(Words{"maps", "delete", "--map-version", "0"} + site, 1), "version 0"));
  ASSERT_TRUE(IsOk(fleet().CloseSession("robot")));
  EXPECT_TRUE(
      Fails(fleet().DeleteMapVersion("site", 3), "is the latest", Code::kFailedPrecondition));
  EXPECT_EQ(Value(fleet().ListMapVersions("site")), (Versions{1, 3}));
}

TEST(FrameChange, IsUnknownWhereOnlyTheWallsAlongAShiftStayInPlace) {
  sim::World hall;
  hall.AddBox({}, 40, 8);
  const PreparedMap old(Map{sim::Rasterize(hall, 0.05, {})});
  hall.AddBox({}, 1, 1);
  EXPECT_EQ(FrameChange(old, PreparedMap(Map{sim::Rasterize(hall, 0.1, {2, 2})})), Pose2{});
  sim::World shifted;
  shifted.AddBox({-0.6, 0, 0}, 40, 8);
  EXPECT_FALSE(FrameChange(old, PreparedMap(Map{sim::Rasterize(shifted, 0.05, {})})));
}

}  // namespace
}  // namespace rumbo::test
