// What release 0.3 stored.

#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "tests/compatibility/stored_sample.h"
#include "tests/server/redis_server.h"

namespace rumbo::test {
namespace {

void ExpectTheSite(const Map& map) {
  EXPECT_EQ(CurrentFaces(map.faces, *map.grid).size(), 51);
  ASSERT_EQ(map.zones.size(), 3);
  EXPECT_TRUE(map.zones[2] == (Zone{"office", ZoneKind::kExcluded, {{5, 3}, {7, 3}, {7, 4}}}));
  ASSERT_EQ(map.stations.size(), 2);
  EXPECT_TRUE(map.stations[0] == (Station{"lift", {6, 2, 1.5}}));
  EXPECT_EQ(map.stations[1].view.size(), 35);
  ASSERT_EQ(map.weights.size(), 3);
  EXPECT_EQ(map.weights[0].percent, 40);
}

class CompatibilityV3 : public StoredSample {
 protected:
  void ExpectWhole(const std::string& store) {
    server = Value(server::Server::Start({.store = store, .retention_s = 1e9}));
    ExpectTheSite(Value(fleet().GetMap("room")));
    const std::vector<MapInfo> history = Value(fleet().GetMapHistory("room"));
    ASSERT_EQ(history.size(), 3);
    EXPECT_EQ(history[0].note, "the first");
    EXPECT_TRUE(history[2].held_back);
    const MapPolicy policy = Value(fleet().GetMapPolicy("room"));
    EXPECT_EQ(policy.auto_accept, AutoAccept::kWeights);
    EXPECT_EQ(policy.trial->robot_ids, Words{"carried"});
    EXPECT_TRUE(Contains(Value(fleet().GetAcceptanceReport({"room"})), "1 of 1 arrivals"));

    const FleetEvent loss = Value(fleet().ListEvents({.kinds = {EventKind::kLost}})).at(0);
    ExpectTheIncident(folder.Write("incident", Value(fleet().GetIncident(loss.incident_id))));

    const std::vector<SessionInfo> sessions = Value(fleet().ListSessions());
    ASSERT_EQ(sessions.size(), 3);
    EXPECT_EQ(sessions[0].estimate.status, TrackingStatus::kLost);
    EXPECT_NEAR(sessions[1].estimate.bound_m, 0.08, 0.01);
    ExpectToResume(store, sessions[1]);
    EXPECT_EQ(sessions[2].mapping.map_id, "annex");
    EXPECT_EQ(Value(fleet().ListDrafts()).at(0).robot_ids, Words{"mapper"});
    EXPECT_TRUE(IsOk(fleet().FinishDraft("annex").status()));
    EXPECT_GT(std::ranges::count(Value(fleet().GetMap("annex")).grid->cells, Cell::kOccupied), 400);
    server.reset();
  }

  static void ExpectTheIncident(const std::string& file) {
    const std::string summary = Rumbo({"replay", file});
    EXPECT_TRUE(Contains(summary, "60 scan; 0 dropped"));
    EXPECT_TRUE(Contains(summary, "LOST"));
  }
};

TEST_F(CompatibilityV3, BothStoresOpenWhole) {
  std::filesystem::copy(Sample("v3/rumbo.db"), folder.path());
  ExpectWhole("sqlite:" + folder / "rumbo.db");
  ExpectWhole(RedisServer(Sample("v3/dump.rdb")).address());
}

TEST_F(CompatibilityV3, ABackupRestoresWhole) {
  Rumbo({"restore", "--store", "sqlite:" + folder / "new.db", Sample("v3/backup.rumbo")});
  ExpectWhole("sqlite:" + folder / "new.db");
}

TEST_F(CompatibilityV3, AnIncidentReplays) { ExpectTheIncident(Sample("v3/recording.rumbo")); }

TEST_F(CompatibilityV3, EveryNewKeyOfAMapAndARobotIsRead) {
  ExpectTheSite(Value(formats::ReadMap(Sample("v3/map/map.yaml"), "", nullptr)));
  const Robot robot = Value(formats::ReadRobotYaml(Sample("v3/robot.yaml")));
  EXPECT_EQ(robot.imu.gyro_scale, 1.02);
  EXPECT_TRUE(robot.tracking == (TrackingLimit{0.2, 0.1}));
}

}  // namespace
}  // namespace rumbo::test
