// One fault at a time: it is named, and no wrong pose is claimed.

#include "core/map/prepared_map.h"
#include "tests/support/claims.h"
#include "tests/support/expect.h"
#include "tests/support/faults.h"

namespace rumbo::test {
namespace {

using enum Mishap::Kind;

constexpr Source kDiagnosedLidar = kFirstLidarSource;

struct Case {
  const char* name;
  Mishap mishap;
  const char* diagnosed;
  bool tracks = true;
  bool has_gyro = true;
};

void PrintTo(const Case& one, std::ostream* out) { *out << one.name; }

class Diagnoses : public testing::TestWithParam<Case> {};

TEST_P(Diagnoses, NameTheFaultAndClaimNoWrongPose) {
  sim::Scenario scenario = ShortDrive(40);
  scenario.hardware.has_gyro = GetParam().has_gyro;
  const Claims claims = ClaimsOf(OnMap(scenario), RecordWith(scenario, {GetParam().mishap}));
  EXPECT_EQ(claims.diagnosed, GetParam().diagnosed);
  EXPECT_EQ(claims.noticed.empty(), claims.diagnosed.empty());
  EXPECT_LT(claims.wrong_s, 1.5);
  EXPECT_EQ(claims.tracking_s > 0.8 * claims.total_s, GetParam().tracks) << claims.tracking_s;
}

INSTANTIATE_TEST_SUITE_P(
    Faults, Diagnoses,
    testing::Values(Case{"Late", {kDiagnosedLidar, kLate}, "lidars[0] late_stamps"},
                    Case{"OtherClock", {kDiagnosedLidar, kOtherClock, 8}, "lidars[0] other_clock"},
                    Case{"Repeats", {kDiagnosedLidar, kRepeated}, "lidars[0] repeated_scans"},
                    Case{"Degrees", {kImuSource, kInDegrees}, "imu degrees"},
                    Case{"GyroReversed", {kImuSource, kReversed}, "imu reversed"},
                    Case{"GyroStuck", {kImuSource, kFrozen}, "imu disagrees"},
                    Case{"GyroStepped", {kImuSource, kStepped, 10}, "imu bias_stepped"},
                    Case{"Swapped", {kWheelsSource, kSwapped}, "wheels swapped"},
                    Case{"Stalled", {kWheelsSource, kOneStalled}, "wheels disagrees"},
                    Case{"UpsideDown", {kDiagnosedLidar, kReversed}, "lidars[0] upside_down"},
                    Case{"UpsideDownWithNoGyro",
                         {kDiagnosedLidar, kReversed},
                         "lidars[0] upside_down",
                         true,
                         false},
                    Case{"Turned", {kDiagnosedLidar, kTurned}, "lidars[0] turned_or_reversed"},
                    Case{"Knocked", {kDiagnosedLidar, kStepped, 10, 0.2}, "lidars[0] askew"},
                    Case{"Cart", {kDiagnosedLidar, kCart}, "lidars[0] self_returns"},
                    Case{"NoisyReach", {kDiagnosedLidar, kNoisyReach}, ""},
                    Case{"Pallets", {kDiagnosedLidar, kPallets}, ""},
                    Case{"MovedShelves", {kDiagnosedLidar, kMovedShelves}, ""}),
    testing::PrintToStringParamName());

TEST(Diagnosis, ASensorThatAgreesAgainComesBack) {
  const sim::Scenario scenario = ShortDrive(60);
  const Claims claims =
      ClaimsOf(OnMap(scenario),
               RecordWith(scenario, {{.source = kImuSource, .kind = kReversed, .duration_s = 30}}));
  ASSERT_EQ(claims.noticed.size(), 1);
  EXPECT_TRUE(Contains(claims.noticed[0], "imu.mount.roll_rad"));
  EXPECT_EQ(claims.diagnosed, "");
}

TEST(Diagnosis, ALidarThatGoesWrongOnAStraightIsNotFollowedToALookAlike) {
  const sim::Scenario scenario = ShortDrive(40);
  for (const Mishap::Kind kind : {kReversed, kTurned, kOtherClock}) {
    const Claims claims =
        ClaimsOf(OnMap(scenario), RecordWith(scenario, {{kDiagnosedLidar, kind, 8, 1}}));
    EXPECT_LT(claims.wrong_s, 0.5) << kind;
    EXPECT_TRUE(claims.diagnosed.starts_with("lidars[0]")) << kind;
  }
}

TEST(Diagnosis, AStartThatIsOnlyTurnedIsNotConfirmedUntilTheRobotDrives) {
  sim::Scenario scenario = ShortDrive(8, DriveType::kMecanum);
  scenario.rest_before_s = 6;
  scenario.believed_start = PoseReset{scenario.start * Pose2{0, 0, 1.5}};
  const Recording recording = Record(scenario);
  Localizer localizer = OnMap(scenario);
  const auto drives = std::ranges::find_if(recording.readings, [](const Reading& reading) {
    return reading.stamp > sim::Simulator::kStart + 6 * kSecond;
  });
  Play(localizer, {recording.readings.begin(), drives});
  EXPECT_EQ(localizer.estimate().status, TrackingStatus::kDeadReckoning);
  EXPECT_EQ(localizer.diagnoses().at(0).fault, "mount_in_doubt");
  Play(localizer, {drives, recording.readings.end()});
  EXPECT_EQ(localizer.estimate().status, TrackingStatus::kTracking);
  EXPECT_TRUE(localizer.diagnoses().empty());
}

TEST(TimeOffset, IsLearnedWithinItsUncertainty) {
  const sim::Scenario scenario = ShortDrive(40);
  for (const auto& [size, offset_s] : {std::pair(0.0, 0.04), {0.5, 0.2}, {1.0, 0.36}}) {
    const Recording recording = RecordWith(scenario, {{kDiagnosedLidar, kLate, 0, size}});
    Localizer localizer = OnMap(scenario);
    const std::vector<Estimate> estimates = Play(localizer, recording.readings);
    const auto [value, sigma] = localizer.calibration().lidar_time_offsets_s.at(0);
    EXPECT_NEAR(value, offset_s, std::min(3 * sigma, 0.03));
    EXPECT_LT(Evaluate(Compare(estimates, recording, 25 * kSecond)).position_m.rms, 0.04);
  }
}

TEST(TimeOffset, ThatIsDescribedIsTakenOffEverySensorsStamps) {
  sim::Scenario scenario = ShortDrive();
  Recording recording = Record(scenario);
  Localizer plain = OnMap(scenario);
  const std::vector<Estimate> expected = Play(plain, recording.readings);
  Robot& robot = scenario.hardware.described;
  robot.lidars[0].time_offset_s = 3600;
  robot.imu.time_offset_s = 0.25;
  robot.odometry.time_offset_s = -0.5;
  for (Reading& reading : recording.readings) {
    reading.stamp += FromSeconds(reading.kind() == ReadingKind::kScan       ? 3600
                                 : reading.kind() == ReadingKind::kEncoders ? -0.5
                                                                            : 0.25);
  }
  Localizer described = OnMap(scenario);
  EXPECT_TRUE(Play(described, recording.readings) == expected);
}

TEST(TimeOffset, OfALiveSensorOnAnotherClockIsNamedAndItIsNotCalledSilent) {
  const sim::Scenario scenario = ShortDrive();
  Recording recording = Record(scenario);
  for (Reading& reading : recording.readings)
    reading.stamp += reading.kind() == ReadingKind::kScan ? 3600 * kSecond : 0;
  Localizer localizer = OnMap(scenario);
  Play(localizer, recording.readings);
  ASSERT_EQ(localizer.diagnoses().size(), 1);
  const auto [sensor, fault, detail] = localizer.diagnoses()[0];
  EXPECT_EQ(sensor + " " + fault, "lidars[0] other_clock");
  EXPECT_NEAR(std::stod(detail.substr(detail.rfind(" is ") + 4)), 3600, 0.1);
  EXPECT_TRUE(localizer.silent_sensors().empty());
}

TEST(MapError, IsLearnedFromTheResidualsOrStated) {
  const sim::Scenario scenario = ShortDrive(40);
  const Recording recording = Record(scenario);
  const auto score = [&](const Map& map, const Recording& truth) {
    return Score(
        {scenario.hardware.described, std::make_shared<PreparedMap>(map), scenario.Start()}, truth,
        3 * kSecond);
  };
  // A map that is 1% too large shows it in the residuals.
  Map large = scenario.MakeMap();
  large.grid->resolution_m *= 1.01;
  large.grid->map_from_grid.x *= 1.01;
  large.grid->map_from_grid.y *= 1.01;
  Recording scaled = recording;
  for (TrackPoint& point : scaled.truth)
    point.pose = {1.01 * point.pose.x, 1.01 * point.pose.y, point.pose.yaw};
  EXPECT_GT(score(large, scaled).inside_95, 0.8);

  // One that lies 8 cm off as a whole does not.
  Map shifted = scenario.MakeMap();
  shifted.grid->map_from_grid.x += 0.08;
  EXPECT_LT(score(shifted, recording).inside_95, 0.1);
  shifted.grid->error_m = 0.08;
  EXPECT_GT(score(shifted, recording).inside_95, 0.95);
}

TEST(LateStamps, TheFirstAdviceIsWithinItsUncertainty) {
  for (int seed = 1; seed <= 4; ++seed) {
    const sim::Scenario scenario = ShortDrive(30, DriveType::kDifferential, seed);
    Localizer localizer = OnMap(scenario);
    for (Reading reading : Record(scenario).readings) {
      if (reading.kind() == ReadingKind::kScan) reading.stamp += 200 * kMillisecond;
      const std::optional<Notice> notice = localizer.Add(reading);
      if (notice && notice->reason == NoticeReason::kDiagnosis) break;
    }
    const std::string detail = localizer.diagnoses().at(0).detail;
    const double offset_s = std::stod(detail.substr(detail.rfind(" is ") + 4));
    EXPECT_NEAR(offset_s, 0.2, 2 * std::stod(detail.substr(detail.rfind("+-") + 2))) << detail;
  }
}

}  // namespace
}  // namespace rumbo::test
