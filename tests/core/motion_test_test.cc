#include "core/monitor/motion_test.h"

#include "core/scan/repeat_filter.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using enum MotionTest::Party;

// A robot that weaves and changes its speed, as each party tells it.
struct Parties {
  double wheel_forward = 1;
  double wheel_turn = 1;
  double gyro_turn = 1;
  double world_turn = 1;
  double world_lag_s = 0;
  double world_askew_rad = 0;
  bool has_gyro = true;
  bool has_world = true;
};

class Vote : public testing::Test {
 protected:
  // Returns those that are odd in the end. It stops early at a steady error.
  std::vector<MotionTest::Party> After(double duration_s, const Parties& parties) {
    const auto step = [](double at_s) {
      return Twist2{0.12 + 0.08 * std::sin(0.9 * at_s), 0, 0.15 * std::sin(0.5 * at_s)};
    };
    found = {};
    for (int i = 0; i < duration_s / 0.2 && !found.lag_s && found.askew_rad == 0; ++i) {
      time_s += 0.2;
      const Twist2 now = step(time_s);
      const Twist2 seen = step(time_s - parties.world_lag_s);
      wheels = wheels + Twist2{parties.wheel_forward * now.x, 0, parties.wheel_turn * now.yaw};
      gyro_rad += parties.gyro_turn * now.yaw;
      world = world * Exp({seen.x, 0, parties.world_turn * seen.yaw});
      const Pose2 shown = world * Pose2{0, 0, parties.world_askew_rad};
      found = test.Add(
          {FromSeconds(time_s), wheels, parties.has_gyro ? std::optional(gyro_rad) : std::nullopt,
           parties.has_world ? std::optional(shown) : std::nullopt},
          {.is_redundant = true, .tells_heading = true, .is_one_lidar = true}, Belief());
    }
    std::vector<MotionTest::Party> odd = {kWheels, kGyro, kWorld};
    std::erase_if(odd, [this](MotionTest::Party party) { return !test.IsOdd(party); });
    return odd;
  }

  MotionTest test;
  MotionTest::Findings found;
  double time_s = 1;
  Twist2 wheels;
  double gyro_rad = 0;
  Pose2 world;
};

TEST_F(Vote, LeavesOutTheOneThatContradictsTwoUntilItAgreesAgain) {
  EXPECT_TRUE(After(30, {.wheel_forward = 1.1, .wheel_turn = 0.85}).empty());
  for (const auto& [parties, odd] : std::vector<std::pair<Parties, MotionTest::Party>>{
           {{.gyro_turn = 57.3}, kGyro},
           {{.gyro_turn = -1}, kGyro},
           {{.gyro_turn = 0}, kGyro},
           {{.wheel_turn = -1}, kWheels},
           {{.wheel_forward = 0, .wheel_turn = 0}, kWheels},
           {{.wheel_forward = -1, .wheel_turn = -1}, kWheels},
           {{.world_turn = -1}, kWorld}}) {
    EXPECT_EQ(After(6, parties), std::vector{odd}) << time_s;
    EXPECT_TRUE(After(14, {}).empty()) << time_s;
  }
}

TEST_F(Vote, OppositeNoiseOnAStraightWayIsNoMirrorImage) {
  for (int i = 0; i < 500; ++i) {
    const double noise_rad = i % 2 == 0 ? 0.004 : -0.004;
    wheels = wheels + Twist2{0.3, 0, noise_rad};
    world = world * Exp({0.3, 0, -noise_rad});
    test.Add({FromSeconds(time_s += 0.2), wheels, std::nullopt, world},
             {.sigma_rad = 0.005, .is_redundant = true, .tells_heading = true}, Belief());
    ASSERT_FALSE(test.may_be_mirrored()) << i;
  }
}

TEST_F(Vote, OfTwoThatNeverAgreedEitherMayBeMirrored) {
  const Parties swapped = {.wheel_turn = -1, .has_gyro = false};
  After(6, swapped);
  EXPECT_EQ(test.separation[1], kPi);
  EXPECT_TRUE(After(20, {.has_gyro = false}).empty());
  EXPECT_EQ(After(6, swapped), std::vector{kWheels});
  EXPECT_FALSE(test.may_be_mirrored());
  EXPECT_NEAR(test.TurnRatio(kWheels, kWorld), -1, 0.1);
}

TEST_F(Vote, WithNoThirdPartyTheBoundCoversBoth) {
  const double before_rad = (After(1, {.has_world = false}), gyro_rad - wheels.yaw);
  EXPECT_TRUE(After(4, {.gyro_turn = 0.3, .has_world = false}).empty());
  EXPECT_TRUE(test.undecided.is_open());
  EXPECT_NEAR(test.separation[1], std::abs(gyro_rad - wheels.yaw - before_rad), 1e-9);
}

TEST_F(Vote, MeasuresALagAndAMountThatHasTurned) {
  After(90, {.world_lag_s = 1.1});
  EXPECT_NEAR(found.lag_s.value_or(0), 1.1, 0.1);
  test = {};
  After(90, {.world_askew_rad = 0.3});
  EXPECT_NEAR(found.askew_rad, 0.3, 0.02);
}

TEST(RepeatFilter, TakesTheSameRangesForARepeatOnlyAfterMotion) {
  RepeatFilter filter;
  Scan scan = {.range_max_m = 10, .ranges_m = {1, 2, 3}};
  EXPECT_FALSE(filter.IsRepeat(scan, 0));
  EXPECT_FALSE(filter.IsRepeat(scan, 0));
  EXPECT_TRUE(filter.IsRepeat(scan, 0.1));
  scan.ranges_m = {2, 1, 3};
  EXPECT_FALSE(filter.IsRepeat(scan, 0.2));
  // In the open, every scan is empty.
  scan.ranges_m = {10, 10, 10};
  EXPECT_FALSE(filter.IsRepeat(scan, 0.3));
  EXPECT_FALSE(filter.IsRepeat(scan, 0.4));
}

}  // namespace
}  // namespace rumbo::test
