// Values, stamps and scans that are odd in themselves.

#include <cfloat>

#include "tests/end_to_end/hazards.h"
#include "tests/support/mangle.h"

namespace rumbo::test {
namespace {

using enum NoticeReason;

TEST_F(Hazard, NanInfinityOrAHugeValueInAnyField) {
  Send();
  const std::vector<Estimate> clean = estimates;
  std::vector<Reading> bad;
  for (const double x : {double{NAN}, double{INFINITY}, 1e256}) {
    for (const auto& data :
         std::vector<decltype(Reading::data)>{ImuSample{x},
                                              ImuSample{0, x},
                                              ImuSample{0, 0, x},
                                              Encoders{{x, 0}},
                                              Encoders{{0, x}},
                                              OdometryPose{{x}},
                                              OdometryPose{{0, x}},
                                              OdometryPose{{0, 0, x}},
                                              OdometryVelocity{{x}},
                                              OdometryVelocity{{0, x}},
                                              OdometryVelocity{{0, 0, x}},
                                              OdometryVelocity{{}, {1, x, 0, 1, 0, 1}},
                                              PoseReset{{x}},
                                              PoseReset{{0, 0, x}},
                                              PoseReset{{}, {x, 0, 0, 1, 0, 1}},
                                              Scan{0, x, 1, 0, 0, 9, {1, 1}},
                                              Scan{0, 0, x, 0, 0, 9, {1, 1}},
                                              Scan{0, 0, 1, x, 0, 9, {1, 1}},
                                              Scan{0, 0, 1, 0, x, 9, {1, 1}},
                                              Scan{0, 0, 1, 0, 0, x, {1, 1}},
                                              Sightings{{{x, 0}}},
                                              Sightings{{{1, x}}}}) {
      bad.push_back({kMidway + 1, data});
    }
  }
  recording.readings.insert(At(kMidway), bad.begin(), bad.end());
  Send();
  EXPECT_EQ(Noticed(kBadValue) + Noticed(kBadCovariance), bad.size());
  EXPECT_TRUE(estimates == clean);
}

TEST_F(Hazard, InputCovariances) {
  config = {.robot_id = "robot"};
  const auto drive = [this](const Covariance3& covariance) {
    recording.readings.clear();
    for (int i = 0; i <= 20; ++i)
      recording.readings.push_back(
          {kSecond + i * 50 * kMillisecond, OdometryVelocity{{1, 0.5, 0}, covariance}});
    Send();
    return estimates.empty() ? Estimate{} : estimates.back();
  };
  const Estimate configured = drive({});
  EXPECT_TRUE(Near(configured.map_from_robot, {1, 0.5, 0}, 1e-9, 1e-9));
  EXPECT_GT(drive(Covariance3::FromSigmas(1, 1)).covariance.xx, 10 * configured.covariance.xx);
  for (const double unmeasured : {-1.0, DBL_MAX}) {
    EXPECT_TRUE(Near(drive({.yy = unmeasured}).map_from_robot, {1, 0, 0}, 1e-9, 1e-9));
    EXPECT_TRUE(notices.empty());
  }
  for (const Covariance3& bad : {Covariance3{1, 2, 0, 1, 0, 1}, Covariance3{.xx = -2}}) {
    drive(bad);
    EXPECT_EQ(Noticed(kBadCovariance, "odometry_velocity.covariance"), 21);
  }
}

TEST_F(Hazard, AGyroThatSaysItMeasuresNothingIsNotUsed) {
  Each<ImuSample>([](ImuSample& imu, Stamp) { imu = {0, 0, 5, -1}; });
  EXPECT_TRUE(Tracks());
}

TEST_F(Hazard, ReadingsOutOfOrderOrSentTwice) {
  Send();
  const Estimate clean = estimates.back();
  const auto first = At(kMidway);
  std::reverse(first, first + 40);
  const std::vector<Reading> again(first, first + 40);
  recording.readings.insert(first + 40, again.begin(), again.end());
  Send();
  EXPECT_EQ(Noticed(kDuplicate), 40);
  EXPECT_TRUE(estimates.back() == clean);
}

TEST_F(Hazard, AStampOfZeroFarInThePastOrFarInTheFuture) {
  Send();
  const std::vector<Estimate> clean = estimates;
  recording.readings.insert(At(kMidway),
                            {{0, Encoders{}}, {kSecond, Encoders{}}, {3600 * kSecond, Encoders{}}});
  Send();
  EXPECT_TRUE(Noticed(kBadStamp) == 1 && Noticed(kTooLate) == 1 && Noticed(kTooEarly) == 1);
  EXPECT_TRUE(estimates == clean);
}

TEST_F(Hazard, OneStampAFewSecondsAheadOrAWildFirstOne) {
  for (const Reading& stray :
       {Reading{kMidway + 5 * kSecond, Encoders{}}, Reading{3600 * kSecond, Encoders{}}}) {
    Prepare();
    recording.readings.insert(
        stray.stamp > 100 * kSecond ? recording.readings.begin() : At(kMidway), stray);
    Send();
    EXPECT_LT(Evaluate(Compare(estimates, recording, 14 * kSecond, 100 * kSecond)).position_m.max,
              0.05);
    EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
  }
}

TEST_F(Hazard, TheClockStepsBackOrAheadForGood) {
  for (const Stamp step : {-6 * kSecond, 86400 * kSecond}) {
    Prepare();
    for (auto it = At(kMidway); it != recording.readings.end(); ++it) it->stamp += step;
    Send();
    EXPECT_EQ(Noticed(kClockJumped), 1);
    const auto jump = std::ranges::find(estimates, 1U, &Estimate::epoch);
    ASSERT_NE(jump, estimates.end());
    EXPECT_TRUE(Near(jump->map_from_robot, (jump - 1)->map_from_robot, 0.02, 0.02));
    EXPECT_TRUE(Near(estimates.back().map_from_robot, recording.truth.back().pose, 0.03, 0.01));
    EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
  }
}

TEST_F(Hazard, BeamCountsAndAnglesDifferFromScanToScan) {
  Random random(1);
  Each<Scan>([&](Scan& scan, Stamp) {
    scan.ranges_m.erase(scan.ranges_m.end() - static_cast<int>(random.Uniform(0, 20)),
                        scan.ranges_m.end());
    scan.angle_min_rad += 2 * kPi * std::floor(random.Uniform(-2, 2));
  });
  EXPECT_TRUE(Tracks());
}

TEST_F(Hazard, ANegativeIncrementAndAnglesFromZeroToTwoPi) {
  scenario.hardware.described.lidars[0].sweep_s = 0;
  Prepare();
  Each<Scan>([](Scan& scan, Stamp) {
    std::ranges::rotate(scan.ranges_m, scan.ranges_m.begin() + 180);
    std::ranges::reverse(scan.ranges_m);
    scan.angle_min_rad = 359 * scan.angle_increment_rad;
    scan.angle_increment_rad *= -1;
  });
  EXPECT_TRUE(Tracks());
}

TEST_F(Hazard, NoReturnWrittenInEveryWayAndScansWithNoValidBeam) {
  Each<Scan>([](Scan& scan, Stamp stamp) {
    const std::array<float, 5> none = {0, NAN, INFINITY, -INFINITY, 13};
    const bool blank = stamp > kMidway && stamp < kMidway + kSecond;
    for (std::size_t i = 0; i < scan.ranges_m.size(); i += blank ? 1 : 2)
      scan.ranges_m[i] = none[i % 5];
  });
  EXPECT_TRUE(Tracks());
  EXPECT_TRUE(notices.empty());
}

TEST_F(Hazard, ARangeMaxOfZeroOrLess) {
  recording.readings.insert(At(kMidway), {{kMidway, Scan{0, 0, 1, 0, 0, 0, {1}}},
                                          {kMidway, Scan{0, 0, 1, 0, 0, -1, {1}}}});
  EXPECT_TRUE(Tracks());
  EXPECT_EQ(Noticed(kBadValue, "range_max_m"), 2);
}

TEST_F(Hazard, TheServerOutlivesAnyReadings) {
  scenario = ShortDrive(1);
  Prepare();
  const std::vector<Reading> sound = recording.readings;
  for (int seed = 0; seed < 12; ++seed) {
    recording.readings = Mangle(sound, seed);
    config.localizer = AnyOptions(seed);
    config.map_id = seed % 3 == 0 ? "" : "site";
    Send();
    for (const Estimate& estimate : estimates) ASSERT_TRUE(IsSound(estimate)) << seed;
    const SessionInfo session = Value(fleet().GetSession("robot"));
    EXPECT_EQ(session.readings_applied + session.readings_dropped, sound.size());
  }
}

}  // namespace
}  // namespace rumbo::test
