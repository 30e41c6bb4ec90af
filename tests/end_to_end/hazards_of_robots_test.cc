// What goes wrong with real wheels and sensors.

#include "tests/end_to_end/hazards.h"

namespace rumbo::test {
namespace {

using enum NoticeReason;
using enum TrackingStatus;

double Spread(const Estimate& estimate) { return estimate.covariance.xx + estimate.covariance.yy; }

// Replaces the encoders by ready odometry whose steps are the true ones, changed as given.
void UseOdometry(Recording& recording, const std::function<Pose2(const Pose2&, Stamp)>& change) {
  Pose2 last = recording.truth.front().pose;
  Pose2 odom;
  for (Reading& reading : recording.readings) {
    if (reading.kind() != ReadingKind::kEncoders) continue;
    const Pose2 now = recording.TruthAt(reading.stamp);
    odom = odom * change(Between(std::exchange(last, now), now), reading.stamp);
    reading.data = OdometryPose{odom};
  }
}

TEST_F(Hazard, TheHeadingCrossesPiAgainAndAgainInAFastTurnDuringASlowSweep) {
  scenario.steady = Twist2{0.3, 0, 2.5};
  scenario.hardware.described.lidars[0].sweep_s = 0.2;
  Prepare();
  EXPECT_TRUE(Tracks(0.03));
  EXPECT_LT(Errors().yaw_rad.max, 0.02);
  EXPECT_TRUE(notices.empty() && estimates.back().epoch == 0);
}

TEST_F(Hazard, ASensorStopsOrNeverStarts) {
  for (const auto& [kind, name] : {std::pair(ReadingKind::kScan, "lidars[0]"),
                                   {ReadingKind::kImu, "imu"},
                                   {ReadingKind::kEncoders, "wheels"}}) {
    for (const Stamp from : {kMidway, Stamp{0}}) {
      Prepare();
      config.robot.imu.gyro_noise_rad_per_sqrt_s *= 1.01;  // Described, and so expected.
      recording.Remove(kind, from);
      Send();
      EXPECT_EQ(Noticed(kSensorSilent, name), 1) << name;
      EXPECT_EQ(Value(fleet().GetSession("robot")).silent_sensors, std::vector<std::string>{name});
      EXPECT_GT(Errors().inside_95, 0.85) << name;
      EXPECT_EQ(estimates.back().status, kind == ReadingKind::kScan ? kDeadReckoning : kTracking);
      if (kind != ReadingKind::kScan) continue;
      EXPECT_GT(Spread(estimates.back()), 2 * Spread(estimates[estimates.size() / 3]));
    }
  }
}

TEST_F(Hazard, CountersWrapInEitherDirectionAtAnyModulus) {
  config.localizer.sources = Sources::kOdometry;
  for (const double speed : {0.8, -0.8}) {
    scenario.steady = Twist2{speed, 0, 0.1};
    recording = Record(scenario);
    const Recording unwrapped = recording;
    config.robot.drive->counter_modulus = 0;
    Send();
    const Pose2 expected = estimates.back().map_from_robot;
    for (const auto& [modulus, lowest, stated] : {std::tuple(0x1p16, 0.0, false),
                                                  {0x1p16, -0x1p15, false},
                                                  {0x1p32, -0x1p31, false},
                                                  {0x1p32, 0.0, false},
                                                  {9000.0, 0.0, true}}) {
      recording = unwrapped;
      Each<Encoders>([m = modulus, low = lowest, speed](Encoders& encoders, Stamp) {
        for (int i = 0; i < 2; ++i)
          encoders.ticks[i] = low + std::fmod(encoders.ticks[i] - 5000 * speed + 10 * m, m);
      });
      config.robot.drive->counter_modulus = stated ? modulus : 0;
      Send();
      EXPECT_TRUE(Near(estimates.back().map_from_robot, expected, 1e-9, 1e-9)) << modulus;
      EXPECT_EQ(Noticed(kOdometryRebased), 0);
    }
  }
}

TEST_F(Hazard, EncodersOrOdometryResetToZero) {
  config.localizer.sources = Sources::kOdometry;
  const auto expect_no_motion_invented = [this](const std::function<void()>& reset) {
    Send();
    const Pose2 expected = estimates.back().map_from_robot;
    reset();
    Send();
    EXPECT_EQ(Noticed(kOdometryRebased), 1);
    EXPECT_TRUE(Near(estimates.back().map_from_robot, expected, 0.02, 0.005));
    EXPECT_LT(LargestOdomStep(), 0.03);
  };
  expect_no_motion_invented([this] {
    std::optional<Encoders> base;
    Each<Encoders>([&](Encoders& encoders, Stamp stamp) {
      if (stamp >= kMidway && !base) base = encoders;
      for (int i = 0; base && i < 2; ++i) encoders.ticks[i] -= base->ticks[i];
    });
  });
  UseOdometry(recording, [](const Pose2& step, Stamp) { return step; });
  expect_no_motion_invented([this] {
    std::optional<Pose2> base;
    Each<OdometryPose>([&](OdometryPose& odometry, Stamp stamp) {
      if (stamp >= kMidway && !base) base = odometry.odom_from_robot;
      if (base) odometry.odom_from_robot = Between(*base, odometry.odom_from_robot);
    });
  });
}

TEST_F(Hazard, OdometryReportsReversingAsForwardMotion) {
  UseOdometry(recording, [](const Pose2& step, Stamp stamp) {
    return stamp > kMidway && stamp < kMidway + 3 * kSecond ? Pose2{-step.x, step.y, step.yaw}
                                                            : step;
  });
  EXPECT_TRUE(Tracks(0.35));
  EXPECT_LT(Errors(12 * kSecond).position_m.max, 0.05);
}

TEST_F(Hazard, OdometryStallsAndThenJumps) {
  scenario.steady = Twist2{0.7, 0, 1.1};
  Prepare();
  recording.Remove(ReadingKind::kImu);
  Pose2 held;
  UseOdometry(recording, [&held](const Pose2& step, Stamp stamp) {
    held = held * step;
    return stamp > kMidway && stamp < kMidway + 1350 * kMillisecond ? Pose2{}
                                                                    : std::exchange(held, {});
  });
  EXPECT_TRUE(Tracks(0.2));
  EXPECT_EQ(Noticed(kOdometryRebased), 1);
  EXPECT_LT(Errors(10 * kSecond).position_m.max, 0.05);
}

TEST_F(Hazard, WheelsSpinWhileTheRobotIsStuck) {
  scenario.steady = Twist2{};
  Prepare();
  Each<Encoders>([](Encoders& encoders, Stamp stamp) {
    const double spun_s = std::clamp(ToSeconds(stamp - kMidway), 0.0, 6.0);
    encoders.ticks = {std::floor(1500 * spun_s), std::floor(2500 * spun_s)};
  });
  EXPECT_TRUE(Tracks(0.12));
  EXPECT_LT(Errors().yaw_rad.max, 0.02);
  EXPECT_LT(Errors(15 * kSecond).position_m.max, 0.03);
}

TEST_F(Hazard, AnHourAtStandstill) {
  scenario.drive_s = 0;
  scenario.rest_after_s = 58;
  scenario.world.walkers.clear();
  Prepare();
  // The same minute of fresh noise sixty times, so that the simulator does not take all the time.
  const std::vector<Reading> minute = recording.readings;
  config.estimate_every_reading = false;
  for (const std::string map_id : {"site", ""}) {
    config.map_id = map_id;
    const Listener robot(endpoint(), config, {.flush_on_scan = false, .wait_for_room = kLongWait});
    recording.readings = minute;
    std::optional<Estimate> first;
    for (int i = 0; i < 60; ++i) {
      ASSERT_TRUE(IsOk(robot.Play(recording.readings)));
      if (!first) first = robot->LatestEstimate();
      for (Reading& reading : recording.readings) reading.stamp += 60 * kSecond;
    }
    const Estimate last = robot->LatestEstimate();
    EXPECT_TRUE(Near(last.map_from_robot, scenario.start, 0.005, 0.002)) << map_id;
    EXPECT_TRUE(Within(Spread(last) / Spread(*first), 0.7, 2)) << map_id;
  }
}

TEST_F(Hazard, LidarsBackwardsSidewaysAndUpsideDownAndAnImuOnItsSide) {
  scenario.steady = Twist2{0.3, 0, 0.5};
  scenario.hardware.described.lidars = {
      {.robot_from_lidar = {-0.3, 0, kPi}},
      {.robot_from_lidar = {0.1, 0.2, kPi / 2}, .upside_down = true}};
  scenario.hardware.described.imu.roll_rad = -kPi / 2;
  Prepare();
  Each<ImuSample>([](ImuSample& imu, Stamp) { imu = {0.4, -imu.gyro_z_rad_per_s, 0}; });
  EXPECT_TRUE(Tracks(0.02));
  recording.Remove(ReadingKind::kScan, 4 * kSecond);
  Send();
  EXPECT_LT(Errors().yaw_rad.max, 0.1) << "the gyro carries the heading";
}

}  // namespace
}  // namespace rumbo::test
