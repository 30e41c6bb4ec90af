// What release 0.1 stored.

#include "client/formats/robot_yaml.h"
#include "core/geometry/matrices.h"
#include "core/map/prepared_map.h"
#include "proto/stored/resume.h"
#include "server/store/store.h"
#include "tests/compatibility/stored_sample.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Compatibility = Served;

TEST_F(Compatibility, BothStoresOpenWhole) {
  const Scratch folder;
  std::filesystem::copy(Sample("v1/rumbo.db"), folder.path());
  const RedisServer redis(Sample("v1/dump.rdb"));
  for (const std::string& store : {"sqlite:" + folder / "rumbo.db", redis.address()}) {
    server = Value(server::Server::Start({.store = store, .retention_s = 1e9}));
    const Map map = Value(fleet().GetMap("room", 1));
    EXPECT_EQ(std::ranges::count(map.grid->cells, Cell::kOccupied), 520);
    EXPECT_EQ(map.landmarks.at(0).id, 7);
    EXPECT_EQ(Value(fleet().ListMaps()).at(0).grid->width, 161);
    const std::vector<SessionInfo> sessions = Value(fleet().ListSessions());
    ASSERT_EQ(sessions.size(), 3);
    EXPECT_EQ(sessions[0].estimate.status, TrackingStatus::kSearching);
    EXPECT_TRUE(Near(sessions[1].estimate.map_from_robot, {1.5, 2, 0}, 0.01, 0.01));
    for (const SessionInfo& stored : sessions) {
      EXPECT_EQ(stored.readings_applied, 22);
      // This restores the filter. Its odom pose, which a new pose leaves alone, comes from all that
      // was in it.
      const Estimate restored = Value(fleet().SetPose(stored.robot_id, {}));
      EXPECT_TRUE(Near(restored.odom_from_robot, stored.estimate.odom_from_robot, 0.005, 0.005));
      EXPECT_EQ(restored.stamp, stored.estimate.stamp);
      EXPECT_TRUE(
          Contains(Rumbo({"replay",
                          folder.Write("recording", Value(fleet().GetRecording(stored.robot_id)))}),
                   "11 scan; 0 dropped"));
    }
    server.reset();
  }
}

TEST_F(Compatibility, ACheckpointsEstimateAndCalibrationCarryOverExactly) {
  const RedisServer redis(Sample("v1/dump.rdb"));
  server = Value(server::Server::Start({.store = redis.address(), .retention_s = 1e9}));
  const auto map = std::make_shared<PreparedMap>(Value(fleet().GetMap("room", 1)));
  const auto store = Value(server::OpenStore(redis.address()));
  for (const SessionInfo& session : Value(fleet().ListSessions())) {
    const stored::Checkpoint checkpoint =
        Value(stored::DecodeCheckpoint(Value(store->Load(session.robot_id)).checkpoint));
    ASSERT_TRUE(checkpoint.filter_state.empty());
    const auto [localizer, unreadable] =
        stored::Resume(checkpoint, session.map_id.empty() ? nullptr : map);
    EXPECT_TRUE(IsOk(unreadable));
    Estimate estimate = localizer.estimate();
    EXPECT_TRUE(
        ToMatrix(estimate.covariance).isApprox(ToMatrix(session.estimate.covariance), 1e-14));
    estimate.covariance = session.estimate.covariance;
    EXPECT_EQ(estimate.bound_m < kUnboundedM, HasPose(estimate.status));
    estimate.bound_m = session.estimate.bound_m;  // Version 1 has no bounds.
    estimate.bound_rad = session.estimate.bound_rad;
    EXPECT_TRUE(estimate == session.estimate) << session.robot_id;
    LearnedCalibration calibration = localizer.calibration();
    for (const auto& [name, field] : kLearnedLidarFields)
      (calibration.*field).clear();  // Nor these.
    EXPECT_TRUE(calibration == session.calibration);

    Value(fleet().SetPose(session.robot_id, {}));
    const SessionInfo saved = Value(fleet().GetSession(session.robot_id));
    EXPECT_TRUE(saved.applied_sequence == session.applied_sequence && saved.applied_sequence > 0);
  }
}

TEST_F(Compatibility, ARecordingReplays) {
  EXPECT_TRUE(Contains(Rumbo({"replay", Sample("v1/recording.rumbo")}), "last pose  1.50"));
}

TEST_F(Compatibility, EveryKeyOfARobotIsRead) {
  const Robot expected = {
      Drive{DriveType::kMecanum, {0.071, 0.072, 0.073, 0.074}, 2048, 0.4, 0.5, 4096, 3e-5, 4e-5},
      {{{0.15, 0.01, 0.5}, true, 0.02, 0.035, 0.1, {0.2, 20, -2, 2}}},
      {1, 0.25, 0.002},
      {{0.2, 0.3, 0.4}, 0.06, 0.03}};
  EXPECT_TRUE(Value(formats::ReadRobotYaml(Sample("v1/robot.yaml"))) == expected);
}

}  // namespace
}  // namespace rumbo::test
