#include "core/map/prepared_map.h"
#include "proto/stored/belief_record.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"
#include "proto/stored/resume.h"
#include "proto/stored/v1_filter.h"
#include "rumbo/stored/v1/filter_state.pb.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "sim/variety.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

// Searching, tracking, in doubt, lost and found again, on each kind of map and on none.
TEST(Stored, AFilterComesBackBitForBitInEveryState) {
  for (const auto& [has_grid, has_landmarks] :
       {std::pair(true, false), {false, true}, {false, false}}) {
    sim::Scenario scenario = ShortDrive(12);
    if (has_grid)
      scenario = sim::Vary(scenario, {.wheel_rate_hz = {4, 4}, .lidar_rate_hz = {5, 20}});
    scenario.has_grid = has_grid;
    scenario.has_landmarks = has_landmarks;
    scenario.hardware.sighter = sim::Hardware::Sighter::kWithIds;
    scenario.changes = {{.time_s = 8, .carried_to = scenario.route[1]}};
    const Map map = scenario.MakeMap();
    Localizer localizer(scenario.hardware.described,
                        map == Map{} ? nullptr : std::make_shared<PreparedMap>(map), std::nullopt);
    int searching = 0;
    for (const Reading& reading : Record(scenario).readings) {
      localizer.Add(reading);
      if (reading.kind() != ReadingKind::kScan) continue;
      const LocalizerState state = localizer.Save();
      searching += localizer.searching() ? 1 : 0;
      ASSERT_TRUE(Value(DecodeState(EncodeState(state))) == state) << reading.stamp;
    }
    EXPECT_EQ(searching > 0, map != Map{});
  }
}

TEST(Stored, AFilterWithFixesAndReflectorsGoesOnExactlyAndItsMapComesBack) {
  sim::Scenario scenario =
      sim::Warehouse(DriveType::kSkidSteer, 1, 1, {.reflectors = true, .shelves_moved_m = 0.4});
  scenario.drive_s = 25;
  scenario.hardware.described.fixes = {{.position_sigma_m = 0.2}};
  scenario.hardware.fixes = {{.outlier_share = 0.1}};
  scenario.changes = {{.time_s = 12, .carried_to = scenario.route[2]}};
  Map map = sim::Warehouse(DriveType::kSkidSteer, 1, 1, {.reflectors = true}).MakeMap();
  map.georeference = {{-33.9, 151.2, 40}, 0.3};
  EXPECT_TRUE(Value(stored::DecodeMap(stored::EncodeMap(map))) == map);
  const Robot& robot = scenario.hardware.described;
  for (const auto& prepared :
       {std::make_shared<PreparedMap>(map), std::shared_ptr<PreparedMap>()}) {
    Localizer steady(robot, prepared, std::nullopt);
    Localizer resumed(robot, prepared, std::nullopt);
    for (int count = 0; const Reading& reading : Record(scenario).readings) {
      steady.Add(reading);
      resumed.Add(reading);
      if (++count % 97 != 0) continue;
      resumed =
          Localizer::Restore(robot, prepared, Value(DecodeState(EncodeState(resumed.Save()))));
      ASSERT_TRUE(resumed.estimate() == steady.estimate()) << reading.stamp;
    }
    EXPECT_TRUE(HasPose(resumed.estimate().status));
  }
}

TEST(Stored, AnyDamageIsNoticed) {
  const std::string record =
      stored::EncodeCheckpoint({.config = {.robot_id = "r"}, .filter_state = "state"});
  EXPECT_EQ(Value(stored::DecodeCheckpoint(record)).filter_state, "state");
  for (std::size_t i = 0; i < record.size(); ++i) {
    std::string damaged = record;
    damaged[i] ^= 4;
    const bool is_version = i >= 4 && i < 8;
    EXPECT_TRUE(Fails(stored::DecodeCheckpoint(damaged).status(),
                      is_version ? "newer Rumbo" : "corrupt",
                      is_version ? Code::kFailedPrecondition : Code::kDataLoss));
    EXPECT_TRUE(
        Fails(stored::DecodeCheckpoint(record.substr(0, i)).status(), "corrupt", Code::kDataLoss));
  }
}

// A filter after some seconds on a map, as a server would store it.
struct Driven {
  Driven() {
    for (const Reading& reading : recording.readings) {
      if (CompletionTime(reading, scenario.hardware.described) > 6 * kSecond) {
        rest.push_back(reading);
      } else {
        localizer.Add(reading);
      }
    }
    checkpoint = {
        .config = {.robot_id = "r", .robot = scenario.hardware.described, .map_id = "m"},
        .info = {.estimate = localizer.estimate(), .calibration = localizer.calibration()},
        .filter_state = EncodeState(localizer.Save())};
  }

  // It begins at the stored estimate and calibration, and keeps up with the undisturbed filter.
  void ExpectToGoOn(Localizer& resumed, bool has_time_offsets = true) {
    const Estimate stored = localizer.estimate();
    const Estimate first = resumed.estimate();
    EXPECT_TRUE(first.map_from_robot == stored.map_from_robot &&
                first.odom_from_robot == stored.odom_from_robot && first.stamp == stored.stamp &&
                first.status == stored.status);
    EXPECT_TRUE(ToMatrix(first.covariance).isApprox(ToMatrix(stored.covariance), 1e-14));
    LearnedCalibration learned = localizer.calibration();
    if (!has_time_offsets) {
      for (const auto& [name, field] : kLearnedLidarFields)
        learned.*field = resumed.calibration().*field;
    }
    EXPECT_TRUE(resumed.calibration() == learned);
    const Estimate last = Play(resumed, rest).back();
    const Estimate calm = Play(localizer, rest).back();
    EXPECT_TRUE(Near(last.map_from_robot, calm.map_from_robot, 0.005, 0.002));
    EXPECT_TRUE(Near(last.odom_from_robot, calm.odom_from_robot, 0.03, 0.01));
    EXPECT_EQ(last.status, TrackingStatus::kTracking);
  }

  const sim::Scenario scenario = ShortDrive(8);
  const Recording recording = Record(scenario);
  const std::shared_ptr<const PreparedMap> map = std::make_shared<PreparedMap>(scenario.MakeMap());
  Localizer localizer = {scenario.hardware.described, map, scenario.Start()};
  std::vector<Reading> rest;
  stored::Checkpoint checkpoint;
};

TEST(Stored, AStateThatCannotBeReadGoesOnFromThePoseAndCalibrationWithANotice) {
  for (const bool is_newer : {false, true}) {
    Driven driven;
    driven.checkpoint.filter_state[is_newer ? 4 : 99] ^= 4;
    auto [localizer, unreadable] = stored::Resume(driven.checkpoint, driven.map);
    EXPECT_TRUE(Fails(unreadable, is_newer ? "newer Rumbo" : "corrupt",
                      is_newer ? Code::kFailedPrecondition : Code::kDataLoss));
    EXPECT_EQ(localizer.estimate().epoch, driven.localizer.estimate().epoch + 1);
    Localizer again = Localizer::Restore(driven.checkpoint.config.robot, driven.map,
                                         Value(DecodeState(EncodeState(localizer.Save()))));
    EXPECT_EQ(again.Add(driven.rest[0]).value().reason, NoticeReason::kStateUnreadable);
    EXPECT_FALSE(again.Add(driven.rest[1]));
    driven.ExpectToGoOn(localizer);
  }
}

TEST(Stored, AReaderThatKnowsOnlyVersion1GoesOnFromTodaysCheckpoint) {
  Driven driven;
  stored::v1::Checkpoint message;
  stored::ToProto(driven.checkpoint, message);
  message.clear_filter_state();
  message.clear_session();  // So that all must come from the filter's bytes.
  const std::string record = stored::Seal(stored::Kind::kCheckpoint, message);
  EXPECT_EQ(record[4], 1) << "the version that such a reader accepts";
  auto [localizer, unreadable] =
      stored::Resume(Value(stored::DecodeCheckpoint(record)), driven.map);
  EXPECT_TRUE(IsOk(unreadable));
  driven.ExpectToGoOn(localizer, /*has_time_offsets=*/false);

  const std::string& bytes = message.filter();
  EXPECT_FALSE(stored::MigrateV1Filter(bytes.substr(1)).ok() ||
               stored::MigrateV1Filter(bytes + "x").ok());
}

TEST(Stored, BlocksOfTheStateAreFoundByName) {
  // A later release's, with a block that this one does not know, and most of this one's missing.
  stored::v1::Belief message;
  for (const auto& [name, mean] :
       {std::pair("veer", std::vector{0.5}), {"wheel_wear", {7.0}}, {"pose", {1.0, 2.0, 3.0}}}) {
    stored::v1::StateBlock& block = *message.add_blocks();
    block.set_name(name);
    block.mutable_mean()->Add(mean.begin(), mean.end());
  }
  for (int i = 1; i <= 15; ++i) message.add_covariance(i);
  Belief belief;
  ASSERT_TRUE(stored::FromProto(message, belief));
  EXPECT_TRUE(belief.pose() == (Pose2{1, 2, 3}) && belief.mean[Belief::kVeer] == 0.5);
  EXPECT_TRUE(ToCovariance(belief.pose_covariance()) == (Covariance3{6, 9, 13, 10, 14, 15}));
  EXPECT_EQ(belief.covariance(Belief::kVeer, Belief::kPose + 1), 7);
  EXPECT_EQ(belief.covariance.row(Belief::kCrab), Belief().covariance.row(Belief::kCrab));
  message.add_covariance(16);
  EXPECT_FALSE(stored::FromProto(message, belief));

  int next = 0;
  for (const Belief::Block& block : Belief::kBlocks)
    EXPECT_EQ(block.first, std::exchange(next, next + Belief::SizeOf(block)));
  EXPECT_EQ(next, Belief::kSize);
}

TEST(Stored, AMapComesBackWhole) {
  sim::Scenario scenario = ShortDrive();
  scenario.has_landmarks = true;
  const Map map = scenario.MakeMap();
  EXPECT_TRUE(Value(stored::DecodeMap(stored::EncodeMap(map))) == map);
}

}  // namespace
}  // namespace rumbo::test
