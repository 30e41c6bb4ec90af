// What release 0.2 stored.

#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "tests/compatibility/stored_sample.h"
#include "tests/server/redis_server.h"

namespace rumbo::test {
namespace {

void ExpectTheRoom(const Map& map) {
  EXPECT_EQ(std::ranges::count(map.grid->cells, Cell::kOccupied), 530);
  EXPECT_EQ(map.grid->error_m, 0.02);
  EXPECT_TRUE(map.landmarks.at(0).is_reflector);
  EXPECT_TRUE(map.georeference == (Georeference{{41.178, -8.595, 100}, 0.5}));
}

class CompatibilityV2 : public StoredSample {
 protected:
  void ExpectWhole(const std::string& store) {
    server =
        Value(server::Server::Start({.store = store, .retention_s = 1e9, .map_change_age_s = 0}));
    EXPECT_EQ(Value(fleet().ListMapVersions("room")), (std::vector<std::uint64_t>{1, 2}));
    ExpectTheRoom(Value(fleet().GetMap("room")));
    EXPECT_EQ(Value(fleet().GetMapChanges("room")).places.at(0).cells, 10);
    EXPECT_EQ(Value(fleet().ListEvents({.kinds = {EventKind::kMapChanged}})).size(), 2);
    EXPECT_EQ(Value(fleet().ListEvents({.kinds = {EventKind::kGone}})).size(), 3);
    const std::vector<SessionInfo> sessions = Value(fleet().ListSessions());
    ASSERT_EQ(sessions.size(), 3);
    EXPECT_EQ(sessions[0].estimate.status, TrackingStatus::kSearching);
    EXPECT_TRUE(Near(sessions[1].estimate.map_from_robot, {6, 2, 0}, 0.01, 0.01));
    for (const SessionInfo& session : sessions) ExpectToResume(store, session);
    server.reset();
  }
};

TEST_F(CompatibilityV2, BothStoresOpenWhole) {
  std::filesystem::copy(Sample("v2/rumbo.db"), folder.path());
  ExpectWhole("sqlite:" + folder / "rumbo.db");
  ExpectWhole(RedisServer(Sample("v2/dump.rdb")).address());
}

TEST_F(CompatibilityV2, ABackupRestoresWhole) {
  Rumbo({"restore", "--store", "sqlite:" + folder / "new.db", Sample("v2/backup.rumbo")});
  ExpectWhole("sqlite:" + folder / "new.db");
}

TEST_F(CompatibilityV2, ARecordingReplays) {
  EXPECT_TRUE(Contains(Rumbo({"replay", Sample("v2/recording.rumbo")}), "last pose  0.50"));
}

TEST_F(CompatibilityV2, EveryKeyOfAMapIsRead) {
  ExpectTheRoom(
      Value(formats::ReadMap(Sample("v2/map/map.yaml"), Sample("v2/map/landmarks.csv"), nullptr)));
}

TEST_F(CompatibilityV2, EveryNewKeyOfARobotIsRead) {
  const Robot expected = {.drive = Drive{.type = DriveType::kAckermann,
                                         .wheel_radius_m = {0.1},
                                         .ticks_per_revolution = 1024,
                                         .wheelbase_m = 0.9,
                                         .steering_offset_rad = 0.02},
                          .lidars = {{.time_offset_s = 0.01}},
                          .imu = {.time_offset_s = 0.02},
                          .sightings = {.time_offset_s = 0.03},
                          .odometry = {-0.04, 1e-4, 2e-4, 4e-4},
                          .fixes = {{{0.1, 0.2, 0.3}, 0.5, 0.1, 0.05}}};
  EXPECT_TRUE(Value(formats::ReadRobotYaml(Sample("v2/robot.yaml"))) == expected);
  EXPECT_EQ(Value(formats::ReadRobotYaml(Sample("v2/skid_steer.yaml"))).drive->effective_track_m,
            0.7);
}

}  // namespace
}  // namespace rumbo::test
