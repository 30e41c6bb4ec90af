#include "core/estimator/predictor.h"

#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

// A robot whose odometry runs along x, with a reading in each period.
struct Rig {
  explicit Rig(double period_s) : period(FromSeconds(period_s)) {
    for (int i = 0; i < 20; ++i) Roll(1);
  }

  Reading Next(double speed) const {
    return {last + period, OdometryPose{{reported_m + speed * ToSeconds(period), 0, 0}}};
  }
  void Roll(double speed) {
    const Reading reading = Next(speed);
    predictor.AddWheels(reading, {}, belief);
    last = reading.stamp;
    reported_m += speed * ToSeconds(period);
  }
  void Correct(const Vector3& gain, const Vector3& shift) {
    belief.Disturb(shift, Matrix3::Zero());
    predictor.NoteCorrection(gain.asDiagonal(), ToTwist(shift), /*since_correction_s=*/1);
  }

  Stamp period;
  Stamp last = kSecond;
  double reported_m = 0;
  Predictor predictor;
  Belief belief;
};

constexpr std::array kPeriodsS = {0.01, 0.02, 0.1, 0.25, 1.0};

TEST(Predictor, TheNextWheelStepKeepsACorrectionAndTheOdomPoseNeverGetsIt) {
  for (const double period_s : kPeriodsS) {
    for (const double share : {0.1, 0.5, 0.99}) {
      Rig rig(period_s);
      Rig uncorrected = rig;
      rig.predictor.CoastTo(rig.last + FromSeconds(share * period_s), rig.belief);
      rig.Correct({1, 1, 1}, {-0.4, 0.2, 0});
      const Pose2 corrected = rig.belief.pose();
      for (Rig* each : {&rig, &uncorrected}) each->Roll(1.5);
      EXPECT_TRUE(Near(rig.belief.pose(), corrected * Pose2{1.5 * (1 - share) * period_s, 0, 0},
                       1e-8, 1e-8))
          << period_s << " " << share;
      EXPECT_TRUE(
          Near(rig.predictor.odom_from_robot, uncorrected.predictor.odom_from_robot, 1e-9, 1e-9));
    }
  }
}

TEST(Predictor, AlongACorridorTheWheelStepReplacesTheCoast) {
  for (const double period_s : kPeriodsS) {
    Rig rig(period_s);
    const Pose2 before = rig.belief.pose();
    for (const double share : {0.3, 0.6}) {
      rig.predictor.CoastTo(rig.last + FromSeconds(share * period_s), rig.belief);
      rig.Correct({0, 1, 1}, {0, 0.1, 0});
    }
    rig.Roll(0.2);
    EXPECT_TRUE(Near(rig.belief.pose(), before * Pose2{0.2 * period_s, 0.2, 0}, 1e-8, 1e-8))
        << period_s;
  }
}

TEST(Predictor, AKnownStepIsTakenInPartsThatAddUpToIt) {
  Rig parts(0.2);
  Rig whole = parts;
  const Pose2 before = parts.belief.pose();
  const Reading next = parts.Next(0.5);
  const Stamp scan = parts.last + 150 * kMillisecond;
  EXPECT_TRUE(parts.predictor.AwaitsWheels(scan, 0.2));
  EXPECT_FALSE(parts.predictor.AwaitsWheels(scan, 0.02)) << "fast scans tell the velocity better";
  EXPECT_FALSE(parts.predictor.AwaitsWheels(parts.last + 5 * kMillisecond, 0.2));
  parts.predictor.AdvanceTo(scan, next, {}, parts.belief);
  EXPECT_NEAR(parts.belief.pose().x - before.x, 0.075, 1e-9);
  for (Rig* each : {&parts, &whole}) each->Roll(0.5);
  EXPECT_TRUE(Near(parts.belief.pose(), whole.belief.pose(), 1e-9, 1e-9));
  EXPECT_TRUE(parts.belief.covariance.isApprox(whole.belief.covariance, 0.03));
}

TEST(HeldVelocity, HoldsUntilItIsDueAndThenFades) {
  const HeldVelocity velocity = {{2, 0, 0}, kSecond, 0.5};
  EXPECT_DOUBLE_EQ(velocity.Travel(kSecond, 1500 * kMillisecond).x, 1);
  EXPECT_NEAR(velocity.Travel(kSecond, 1000 * kSecond).x, 1 + 2 * kHeldVelocity.fade_s, 1e-3);
  EXPECT_TRUE((velocity.TravelVariance(kSecond, 2 * kSecond) +
               velocity.TravelVariance(2 * kSecond, 3 * kSecond))
                  .isApprox(velocity.TravelVariance(kSecond, 3 * kSecond)));
}

}  // namespace
}  // namespace rumbo::test
