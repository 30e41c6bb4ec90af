#include <map>

#include "core/map/prepared_map.h"
#include "core/motion/kinematics.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

// Each reading is held back by up to 0.45 s.
std::vector<Reading> Delayed(const std::vector<Reading>& readings, const Robot& robot,
                             std::uint64_t seed) {
  Random random(seed);
  std::multimap<Stamp, Reading> by_arrival;
  for (const Reading& reading : readings) {
    by_arrival.emplace(CompletionTime(reading, robot) + FromSeconds(random.Uniform(0, 0.45)),
                       reading);
  }
  std::vector<Reading> delayed;
  delayed.reserve(readings.size());
  for (const auto& [arrival, reading] : by_arrival) delayed.push_back(reading);
  return delayed;
}

// The encoders as a robot's own odometry would report them.
void ReplaceEncoders(Recording& recording, const Drive& drive, ReadingKind kind) {
  Pose2 odom = {100, -50, 2};
  PerWheel last = {};
  for (Reading& reading : recording.readings) {
    const auto* encoders = std::get_if<Encoders>(&reading.data);
    if (encoders == nullptr) continue;
    PerWheel travel_m;
    for (std::size_t i = 0; i < kMaxWheels; ++i) {
      travel_m[i] = (encoders->ticks[i] - last[i]) * MetresPerTick(drive, 0);
    }
    last = encoders->ticks;
    const Twist2 travel = ForwardKinematics(drive, travel_m);
    odom = odom * Exp(travel);
    reading.data = OdometryPose{odom};
    if (kind == ReadingKind::kOdometryVelocity) reading.data = OdometryVelocity{travel * 50};
  }
}

TEST(Localizer, DelayedReadingsEndInTheSameStateAsReadingsInOrder) {
  sim::Scenario scenario = ShortDrive();
  scenario.hardware.described.lidars.push_back({.robot_from_lidar = {-0.2, 0, kPi}});
  const Recording recording = Record(scenario);
  Localizer in_order = OnMap(scenario);
  Play(in_order, recording.readings);
  for (int seed = 0; seed < 3; ++seed) {
    Localizer late = OnMap(scenario);
    for (const Reading& reading : Delayed(recording.readings, scenario.hardware.described, seed)) {
      ASSERT_FALSE(late.Add(reading));
    }
    EXPECT_TRUE(late.estimate() == in_order.estimate());
    EXPECT_TRUE(late.Save() == in_order.Save());
  }
}

TEST(Localizer, GoesOnExactlyFromASavedState) {
  const sim::Scenario scenario = ShortDrive(4);
  const Robot& robot = scenario.hardware.described;
  const auto map = std::make_shared<PreparedMap>(scenario.MakeMap());
  Localizer undisturbed(robot, map, PoseReset{scenario.start});
  Localizer restored = Localizer::Restore(robot, map, undisturbed.Save());
  int count = 0;
  for (const Reading& reading : Delayed(Record(scenario).readings, robot, 5)) {
    if (++count % 37 == 0) restored = Localizer::Restore(robot, map, restored.Save());
    undisturbed.Add(reading);
    restored.Add(reading);
    ASSERT_TRUE(restored.estimate() == undisturbed.estimate()) << count;
  }
  EXPECT_TRUE(restored.Save() == undisturbed.Save());
}

TEST(Localizer, TracksOnReadyOdometryOfEitherKind) {
  for (const ReadingKind kind : {ReadingKind::kOdometryPose, ReadingKind::kOdometryVelocity}) {
    sim::Scenario scenario = ShortDrive(25, DriveType::kMecanum);
    Recording recording = Record(scenario);
    ReplaceEncoders(recording, *scenario.hardware.described.drive, kind);
    scenario.hardware.described.drive.reset();
    // Through a gap of 2.4 m in the scans, only the odometry can carry the pose.
    recording.Remove(ReadingKind::kScan, 20 * kSecond, 23 * kSecond);
    const Evaluation result = Score(OnMap(scenario), recording, 2 * kSecond);
    EXPECT_LT(result.position_m.max, 0.1) << Name(kind);
    EXPECT_GT(result.inside_95, 0.9) << Name(kind);
  }
}

TEST(Localizer, TracksOnALidarAlone) {
  const sim::Scenario scenario = ShortDrive(25);
  Recording recording = Record(scenario);
  recording.Remove(ReadingKind::kEncoders);
  recording.Remove(ReadingKind::kImu);
  EXPECT_LT(Score(OnMap(scenario), recording).position_m.rms, 0.02);
}

TEST(Localizer, AppliesTheMountsOfSeveralLidars) {
  sim::Scenario scenario = ShortDrive(25);
  scenario.hardware.lidars[0].field_of_view_rad = 2;
  scenario.hardware.described.lidars = {
      {.robot_from_lidar = {0.3, 0.2, kPi / 2}, .upside_down = true, .sweep_s = 0.05},
      {.robot_from_lidar = {-0.3, 0, kPi}, .sweep_s = 0.08}};
  const Recording recording = Record(scenario);
  EXPECT_LT(Score(OnMap(scenario), recording, 2 * kSecond).position_m.rms, 0.015);
  scenario.hardware.described.lidars[0].upside_down = false;
  EXPECT_GT(Score(OnMap(scenario), recording, 2 * kSecond).position_m.rms, 0.03);
}

TEST(Localizer, UndoesTheMotionDuringASweep) {
  sim::Scenario scenario = ShortDrive(25);
  scenario.hardware.described.lidars[0].sweep_s = 0.2;
  Recording recording = Record(scenario);
  const Evaluation deskewed = Score(OnMap(scenario), recording, 2 * kSecond);
  EXPECT_LT(deskewed.position_m.rms, 0.008);
  EXPECT_LT(deskewed.yaw_rad.max, 0.01);

  scenario.hardware.described.lidars[0].sweep_s = 0;
  for (Reading& reading : recording.readings) {
    if (auto* scan = std::get_if<Scan>(&reading.data)) scan->time_increment_s = 0;
  }
  EXPECT_GT(Score(OnMap(scenario), recording, 2 * kSecond).position_m.rms, 0.03);
}

TEST(Localizer, LearnsTheGyrosBiasAtStandstill) {
  sim::Scenario scenario = ShortDrive(0);
  scenario.rest_after_s = 20;
  scenario.hardware.gyro_bias_rad_per_s = 0.03;
  scenario.hardware.described.lidars.clear();
  Localizer localizer = WithoutMap(scenario);
  EXPECT_TRUE(Near(Play(localizer, Record(scenario).readings).back().map_from_robot, scenario.start,
                   1e-6, 0.01));
  EXPECT_NEAR(localizer.calibration().gyro_bias_rad_per_s.value, 0.03, 0.001);
}

TEST(Localizer, APoseResetMovesTheMapPoseButNotTheOdomPose) {
  const sim::Scenario scenario = ShortDrive(5);
  Localizer localizer = WithoutMap(scenario);
  const Estimate before = Play(localizer, Record(scenario).readings).back();
  localizer.SetPose({{7, 8, 1}});
  const Estimate after = localizer.estimate();
  EXPECT_TRUE(Near(after.map_from_robot, {7, 8, 1}, 1e-9, 1e-9));
  EXPECT_TRUE(Near(after.odom_from_robot, before.odom_from_robot, 1e-9, 1e-9));
  EXPECT_EQ(after.epoch, before.epoch + 1);
}

}  // namespace
}  // namespace rumbo::test
