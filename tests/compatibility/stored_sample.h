#pragma once

#include "core/geometry/matrices.h"
#include "core/map/prepared_map.h"
#include "proto/stored/resume.h"
#include "server/store/store.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {

inline std::string Sample(const std::string& name) { return Source("tests/compatibility/" + name); }

// A server on a store that a release has left, with the map "room".
class StoredSample : public Served {
 protected:
  void ExpectToResume(const std::string& store, const SessionInfo& session) {
    const std::string record =
        Value(Value(server::OpenStore(store))->Load(session.robot_id)).checkpoint;
    std::shared_ptr<PreparedMap> map;
    if (!session.map_id.empty())
      map = std::make_shared<PreparedMap>(Value(fleet().GetMap("room", session.map_version)));
    const auto [localizer, unreadable] =
        stored::Resume(Value(stored::DecodeCheckpoint(record)), map);
    EXPECT_TRUE(IsOk(unreadable));
    const Estimate estimate = localizer.estimate();
    EXPECT_TRUE(estimate.map_from_robot == session.estimate.map_from_robot);
    EXPECT_TRUE(estimate.odom_from_robot == session.estimate.odom_from_robot);
    EXPECT_TRUE(
        ToMatrix(estimate.covariance).isApprox(ToMatrix(session.estimate.covariance), 1e-9));
    const LearnedCalibration calibration = localizer.calibration();
    for (const auto& [name, field] : kLearnedFields) {
      EXPECT_EQ((calibration.*field).value, (session.calibration.*field).value) << name;
      EXPECT_DOUBLE_EQ((calibration.*field).sigma, (session.calibration.*field).sigma) << name;
    }
    EXPECT_EQ(estimate.status, session.estimate.status);
    EXPECT_EQ(estimate.stamp, session.estimate.stamp);
    const std::string file =
        folder.Write("recording", Value(fleet().GetRecording(session.robot_id)));
    EXPECT_TRUE(Contains(Rumbo({"replay", file}), " scan; 0 dropped"));
  }

  Scratch folder;
};

}  // namespace rumbo::test
