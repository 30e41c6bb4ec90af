#include "client/sdk/path_driver.h"

#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using enum DriveCommand::State;

// A client whose poses the test sets.
class FixedClient final : public RobotClient {
 public:
  absl::Status Send(Reading /*reading*/) override { return absl::OkStatus(); }
  Estimate CurrentPose() const override { return current; }
  Estimate LatestEstimate() const override { return latest; }
  absl::Status AwaitOpen(Duration /*timeout*/) override { return absl::OkStatus(); }
  absl::Status Flush(Duration /*timeout*/) override { return absl::OkStatus(); }
  absl::Status AwaitDurable(Duration /*timeout*/) override { return absl::OkStatus(); }

  Estimate current = {.stamp = 10 * kSecond, .status = TrackingStatus::kTracking};
  Estimate latest = current;
};

const Drive kMecanum = {DriveType::kMecanum, {0.05}, 1000, 0.35, 0.35};

TEST(PathDriver, StopsWithNoPoseOrAStaleOneAndThenDrivesOn) {
  FixedClient client;
  PathDriver driver = Value(PathDriver::Create(client, kMecanum, {{1, 0, 0}}));
  const auto stops = [&](Stamp now, DriveCommand::State why) {
    const DriveCommand command = driver.Step(now);
    return command.state == why && command.velocity == Twist2{} &&
           command.wheel_rad_per_s == PerWheel{};
  };
  for (const TrackingStatus status : {TrackingStatus::kSearching, TrackingStatus::kLost}) {
    client.current.status = status;
    EXPECT_TRUE(stops(10 * kSecond, kNoPose));
  }
  client.current.status = TrackingStatus::kDeadReckoning;
  EXPECT_EQ(driver.Step(10 * kSecond).state, kDriving);
  EXPECT_TRUE(stops(11 * kSecond, kStale)) << "the robot's sensors are silent";
  client.current.stamp = 13 * kSecond;
  EXPECT_TRUE(stops(13 * kSecond, kStale)) << "the server is silent";
  client.latest.stamp = 13 * kSecond;
  EXPECT_EQ(driver.Step(13 * kSecond).state, kDriving);
  client.current.map_from_robot.x = 1;
  EXPECT_TRUE(stops(13 * kSecond, kArrived));
}

TEST(PathDriver, KeepsToTheSpeedLimitsWithoutChangingDirection) {
  const FixedClient client;
  const DriveCommand free =
      Value(PathDriver::Create(client, kMecanum, {{3, 4, 0}})).Step(10 * kSecond);
  EXPECT_NEAR(free.velocity.x, 0.8 * 0.6, 1e-9);
  EXPECT_NEAR(free.wheel_rad_per_s[0], 0.8 * (0.6 - 0.8) / 0.05, 1e-9);
  const DriveCommand slow =
      Value(PathDriver::Create(client, kMecanum, {{3, 4, 0}}, {.max_wheel_rad_per_s = 7}))
          .Step(10 * kSecond);
  EXPECT_NEAR(slow.wheel_rad_per_s[1], 7, 1e-9);
  EXPECT_NEAR(slow.velocity.y / slow.velocity.x, 4.0 / 3, 1e-9);
  EXPECT_TRUE(
      Fails(PathDriver::Create(client, kMecanum, {{0, NAN, 0}}).status(), "waypoints[0].y"));
}

TEST(PathDriver, RefusesASteeredDriveByName) {
  const FixedClient client;
  Drive drive = kMecanum;
  for (const DriveType type : {DriveType::kTricycle, DriveType::kAckermann}) {
    drive.type = type;
    EXPECT_TRUE(Fails(PathDriver::Create(client, drive, {{3, 0, 0}}).status(), Name(type)));
  }
  drive.type = DriveType::kSkidSteer;
  EXPECT_GT(Value(PathDriver::Create(client, drive, {{3, 0, 0}})).Step(10 * kSecond).velocity.x, 0);
}

}  // namespace
}  // namespace rumbo::test
