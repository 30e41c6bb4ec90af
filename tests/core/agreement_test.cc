#include "core/filter/agreement.h"

#include "core/scan/repeat_filter.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using enum Agreement::Blame;

// A robot that weaves and changes its speed, as each source tells it.
struct Sources {
  double wheel_forward = 1;
  double wheel_turn = 1;
  double gyro_turn = 1;
  double scan_turn = 1;
  double scan_lag_s = 0;
  bool has_gyro = true;
};

class Vote : public testing::Test {
 protected:
  Agreement::Blame After(double duration_s, const Sources& sources) {
    const auto step = [](double at_s) {
      return Twist2{0.12 + 0.08 * std::sin(0.9 * at_s), 0, 0.15 * std::sin(0.5 * at_s)};
    };
    for (int i = 0; i < duration_s / 0.2; ++i) {
      time_s += 0.2;
      const Twist2 now = step(time_s);
      const Twist2 seen = step(time_s - sources.scan_lag_s);
      wheels = wheels + Twist2{sources.wheel_forward * now.x, 0, sources.wheel_turn * now.yaw};
      gyro_rad += sources.gyro_turn * now.yaw;
      scans = scans * Exp({seen.x, 0, sources.scan_turn * seen.yaw});
      agreement.Add({FromSeconds(time_s), wheels,
                     sources.has_gyro ? std::optional(gyro_rad) : std::nullopt, scans});
    }
    return agreement.blames_gyro() ? agreement.gyro_finding : agreement.finding;
  }

  Agreement agreement;
  double time_s = 1;
  Twist2 wheels;
  double gyro_rad = 0;
  Pose2 scans;
};

TEST_F(Vote, BlamesTheOneThatContradictsTwoUntilItAgreesAgain) {
  EXPECT_EQ(After(30, {.wheel_forward = 1.1, .wheel_turn = 0.85}), kNone);
  for (const auto& [sources, finding] : std::vector<std::pair<Sources, Agreement::Blame>>{
           {{.gyro_turn = 57.3}, kGyroInDegrees},
           {{.gyro_turn = -1}, kGyroReversed},
           {{.gyro_turn = 0}, kGyroDisagrees},
           {{.wheel_turn = -1}, kWheelsSwapped},
           {{.wheel_forward = -1, .wheel_turn = -1}, kWheelsReversed},
           {{.scan_turn = -1}, kLidarUpsideDown}}) {
    EXPECT_EQ(After(6, sources), finding);
    EXPECT_EQ(After(10, {}), kNone);
  }
}

TEST_F(Vote, NamesBothOfTwoSourcesUnlessTheyHadAgreed) {
  const Sources swapped = {.wheel_turn = -1, .has_gyro = false};
  EXPECT_EQ(After(6, swapped), kWheelsOrLidarTurn);
  EXPECT_TRUE(agreement.doubts_lidar());
  EXPECT_EQ(After(20, {.has_gyro = false}), kNone);
  EXPECT_EQ(After(6, swapped), kWheelsDisagree);
}

TEST_F(Vote, ASecondFaultDoesNotClearTheFirst) {
  EXPECT_EQ(After(6, {.gyro_turn = -1}), kGyroReversed);
  // As when the robot is lost.
  agreement.wheels_scans.agreeing = 0;
  EXPECT_EQ(After(6, {.gyro_turn = -1, .scan_turn = -1}), kGyroReversed);
  EXPECT_TRUE(agreement.doubts_lidar());

  agreement = {};
  EXPECT_EQ(After(6, {.gyro_turn = 57.3}), kGyroInDegrees);
  EXPECT_EQ(After(12, {.wheel_turn = 3, .gyro_turn = 57.3}), kGyroInDegrees);
  EXPECT_TRUE(agreement.blames_wheels());
}

TEST_F(Vote, ProbationEndsOnlyWithATurnOnWhichTheScansAgree) {
  agreement.probation.Begin({.of_mount = true});
  After(20, {.scan_turn = -1});
  EXPECT_TRUE(agreement.probation.runs());
  After(6, {});
  EXPECT_FALSE(agreement.probation.runs());

  ScanProbation straight;
  for (const bool needs_turn : {false, true}) {
    straight.Begin({.needs_turn = needs_turn});
    for (int i = 0; i < 50; ++i) straight.Add({0.1, 0, 0}, {0.1, 0, 0});
    EXPECT_EQ(straight.runs(), needs_turn);
  }
}

TEST_F(Vote, MeasuresALagOfEitherSign) {
  for (const double lag_s : {1.1, -0.9}) {
    agreement = {};
    EXPECT_EQ(After(90, {.scan_lag_s = lag_s}), kLidarOnAnotherClock);
    EXPECT_NEAR(agreement.lag.Found().value_or(0), lag_s, 0.1);
  }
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
