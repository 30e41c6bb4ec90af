#include "core/base/random.h"
#include "core/geometry/matrices.h"
#include "core/motion/gyro_integrator.h"
#include "core/motion/kinematics.h"
#include "core/motion/wheel_odometry.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

const Drive kTwoWheels = {
    .wheel_radius_m = {0.1, 0.2}, .ticks_per_revolution = 1000, .track_m = 0.5};
const Drive kFourWheels = {DriveType::kMecanum, {0.05}, 1000, 0.3, 0.5};

TEST(Pose2, ExpFollowsManySmallSteps) {
  const Twist2 travel = {1.5, -0.4, 2.5};
  Pose2 pose;
  for (int i = 0; i < 20000; ++i) {
    pose = pose * Pose2{travel.x / 20000, travel.y / 20000, travel.yaw / 20000};
  }
  EXPECT_TRUE(Near(Exp(travel), pose, 2e-4, 1e-9));
  EXPECT_LT(ToVector(Log(Exp(travel)) - travel).norm(), 1e-12);
}

TEST(Pose2, BetweenUndoesCompositionAcrossPi) {
  const Pose2 a = {5e6, -3, 3.1};
  const Pose2 b = {0.3, 0.2, 0.2};
  EXPECT_NEAR((a * b).yaw, 3.3 - 2 * kPi, 1e-12);
  EXPECT_TRUE(Near(Between(a, a * b), b, 1e-8, 1e-12));
  EXPECT_TRUE(Near(Interpolate({0, 0, 3}, {2, 0, -3}, 0.5), {1, 0, kPi}, 1e-12, 1e-12));
}

TEST(Kinematics, MatchesTheTextbookFormulas) {
  EXPECT_LT(ToVector(ForwardKinematics(kTwoWheels, {1, 2}) - Twist2{1.5, 0, 2}).norm(), 1e-12);
  const Twist2 mecanum = {(1 + 2 + 4 + 8) / 4.0, (-1 + 2 + 4 - 8) / 4.0, (-1 + 2 - 4 + 8) / 1.6};
  EXPECT_LT(ToVector(ForwardKinematics(kFourWheels, {1, 2, 4, 8}) - mecanum).norm(), 1e-12);
  const Twist2 again = ForwardKinematics(kFourWheels, InverseKinematics(kFourWheels, mecanum));
  EXPECT_LT(ToVector(again - mecanum).norm(), 1e-12);
}

TEST(Kinematics, WheelNoiseMatchesMonteCarlo) {
  const PerWheel variance = {1e-4, 4e-4, 9e-4, 2e-4};
  for (const Drive& drive : {kTwoWheels, kFourWheels}) {
    Random random(1);
    Matrix3 sampled = Matrix3::Zero();
    for (int i = 0; i < 20000; ++i) {
      PerWheel noise;
      for (std::size_t w = 0; w < noise.size(); ++w)
        noise[w] = random.Normal(std::sqrt(variance[w]));
      const Vector3 error = ToVector(ForwardKinematics(drive, noise));
      sampled += error * error.transpose() / 20000;
    }
    EXPECT_TRUE(ToMatrix(PropagateWheelVariance(drive, variance)).isApprox(sampled, 0.03));
  }
}

TEST(Kinematics, WheelsThatDisagreeWidenAMecanumStep) {
  const DriveModel& model = ModelOf(kFourWheels.type);
  EXPECT_GT(model.Noise(kFourWheels, {{0.05, 0.01, 0.01, 0.01}}).xx,
            20 * model.Noise(kFourWheels, {{0.02, 0.02, 0.02, 0.02}}).xx);
}

TEST(WheelOdometry, UsesEachWheelsOwnRadius) {
  WheelOdometry wheels;
  wheels.Add({kSecond, Encoders{{0, 0}}}, {kTwoWheels}, {});
  const auto result = wheels.Add({2 * kSecond, Encoders{{100, 100}}}, {kTwoWheels}, {});
  EXPECT_NEAR(result.step.travel.x, 2 * kPi * 0.015, 1e-12);
  EXPECT_NEAR(result.step.travel.yaw, 2 * kPi * 0.01 / 0.5, 1e-12);
}

TEST(WheelOdometry, EncodersAndOdometryAreOneSource) {
  using enum WheelOdometry::Outcome;
  WheelOdometry wheels;
  const auto add = [&](const Reading& reading) {
    return wheels.Add(reading, {kTwoWheels}, {}).outcome;
  };
  EXPECT_EQ(add({kSecond, Encoders{}}), kStarted);
  EXPECT_EQ(add({kSecond + 1, OdometryPose{}}), kIgnored);
  EXPECT_EQ(add({2 * kSecond, Encoders{}}), kStepped);
  EXPECT_EQ(add({4 * kSecond, OdometryPose{}}), kStarted) << "the encoders have stopped";
  EXPECT_EQ(add({5 * kSecond, OdometryPose{}}), kStepped);
}

TEST(GyroIntegrator, IntegratesARampAboutTheRobotsVertical) {
  GyroIntegrator gyro;
  for (int i = 0; i <= 100; ++i) {
    gyro.Add(kSecond + i * 10 * kMillisecond, {.gyro_y_rad_per_s = i * 0.01, .gyro_z_rad_per_s = 7},
             {.roll_rad = kPi / 2});
  }
  EXPECT_NEAR(gyro.AngleAt(2 * kSecond), 0.5, 1e-9);
  EXPECT_TRUE(gyro.Covers(kSecond, 2 * kSecond));
  EXPECT_FALSE(gyro.Covers(kSecond, 3 * kSecond));
}

}  // namespace
}  // namespace rumbo::test
