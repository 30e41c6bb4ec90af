#include "core/calibration/calibrator.h"
#include "core/calibration/parameters.h"
#include "core/calibration/sensor_fits.h"
#include "sim/corridors.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

using calibration::Trip;

// On a clean hard floor, where a wheel's travel is off by 0.45 mm after a metre.
sim::Scenario SquareBothWays(std::uint64_t seed = 0) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{4, 0, kPi / 2},
                                      {4, 4, kPi},
                                      {0, 4, -kPi / 2},
                                      {0, 0, kPi / 2},
                                      {0, 4, 0},
                                      {4, 4, -kPi / 2},
                                      {4, 0, kPi},
                                      {}},
                            .drive_s = 120,
                            .seed = seed};
  Drive& drive = scenario.hardware.drive;
  drive.wheel_radius_m = {0.0786, 0.0788};
  drive.track_m = 0.4128;
  drive.wheel_variance_m2_per_m = drive.sideways_variance_m2_per_m = 2e-7;
  scenario.world.AddBox({2, 2, 0.1}, 8, 7);
  scenario.world.AddBox({2, 2, 0.6}, 1, 1.5);
  return scenario;
}

Trip TripOf(const Recording& recording) {
  Trip trip = {.poses = recording.truth};
  for (const Reading& reading : recording.readings) {
    if (reading.kind() == ReadingKind::kEncoders) trip.wheels.push_back(reading);
  }
  return trip;
}

// With the poses of the lidar, from mapping.
Trip MappedTrip(const Recording& recording, const Robot& nominal) {
  Recording without_gyro = recording;
  without_gyro.Remove(ReadingKind::kImu);
  Trip trip = TripOf(recording);
  trip.poses = MapFrom(nominal, without_gyro.readings).paths[0]->rows;
  for (TrackPoint& point : trip.poses) point.pose = point.pose * nominal.lidars[0].robot_from_lidar;
  return trip;
}

// Where a robot's odometry ends when it really drives 10 m straight.
double SystematicError(const Drive& actual, const Robot& believed) {
  const WheelTravel wheels = ModelOf(actual.type).Inverse(actual, {10, 0, 0});
  return Distance(Exp(calibration::ActualTravel(actual, *believed.drive, wheels)), {10, 0, 0});
}

class Seeded : public testing::TestWithParam<int> {};
INSTANTIATE_TEST_SUITE_P(Calibration, Seeded, testing::Range(0, 8));

TEST_P(Seeded, ScansAloneGiveTheWheelsAndTheMount) {
  const sim::Scenario scenario = SquareBothWays(GetParam());
  const Recording recording = Record(scenario);
  Robot nominal = scenario.hardware.described;
  nominal.lidars[0].robot_from_lidar = {0.12, 0.02, 0.03};
  const Trip trip = MappedTrip(recording, nominal);

  const auto result = Value(calibration::Calibrate(nominal, {&trip, 1}, {.lidar = 0}));
  EXPECT_GT(SystematicError(scenario.hardware.drive, nominal), 0.45);
  for (const calibration::Fit& fit : result.fits) {
    const double error_m = SystematicError(scenario.hardware.drive, fit.robot);
    std::cout << "systematic error over 10 m: " << error_m << " m\n";
    EXPECT_LE(error_m, 0.03);
    EXPECT_TRUE(Near(fit.robot.lidars[0].robot_from_lidar, {0.15, 0, 0}, 0.002, 0.003));
  }
}

TEST(Calibration, ALidarsDelayIsNotTakenForItsMount) {
  const sim::Scenario scenario = SquareBothWays();
  const Robot& nominal = scenario.hardware.described;
  Trip trip = TripOf(Record(scenario));
  for (TrackPoint& point : trip.poses) {
    point.stamp += 30 * kMillisecond;
    point.pose = point.pose * Pose2{0.17, -0.01, 0.02};
  }
  const Lidar fitted =
      Value(calibration::Calibrate(nominal, {&trip, 1}, {.lidar = 0})).fits[0].robot.lidars[0];
  EXPECT_NEAR(fitted.time_offset_s, 0.03, 0.003);
  EXPECT_TRUE(Near(fitted.robot_from_lidar, {0.17, -0.01, 0.02}, 0.002, 0.002));
}

calibration::Ride RideOf(const Recording& recording) {
  calibration::Ride ride = {recording.truth};
  for (const Reading& reading : recording.readings) {
    if (reading.kind() == ReadingKind::kImu) ride.gyro.push_back(reading);
    if (reading.kind() == ReadingKind::kFix) ride.fixes.push_back(reading);
  }
  return ride;
}

TEST(Calibration, FindsAGyrosScaleAndAFixSensorsLeverArmAndDelay) {
  for (int seed = 0; seed < 4; ++seed) {
    sim::Scenario scenario = SquareBothWays(seed);
    scenario.hardware.described.lidars.clear();
    scenario.hardware.gyro_scale_error = 0.03;
    scenario.hardware.described.fixes = {{{0.4, -0.2, 0}, 0.05}};
    scenario.hardware.fixes = {{.wander_s = 5, .outlier_share = 0.03}};
    calibration::Ride ride = RideOf(Record(scenario));
    for (Reading& fix : ride.fixes) fix.stamp += 150 * kMillisecond;
    for (TrackPoint& point : ride.path) point.pose = Pose2{30, -5, 2} * point.pose;

    const Robot nominal;
    const std::optional<Uncertain> scale = calibration::FitGyroScale(nominal, {&ride, 1});
    ASSERT_TRUE(scale);
    EXPECT_NEAR(scale->value, 1 / 1.03, 0.002);
    const auto [x_m, y_m, offset_s] = calibration::FitFixSensor(nominal, 0, {&ride, 1});
    ASSERT_TRUE(x_m && y_m && offset_s) << seed;
    for (const auto& [fitted, truth] : {std::pair(*x_m, 0.4), {*y_m, -0.2}, {*offset_s, 0.15}}) {
      std::cout << fitted.value << " +- " << fitted.sigma << " for " << truth << "\n";
      EXPECT_NEAR(fitted.value, truth, std::min(0.06, 4 * fitted.sigma)) << seed;
    }
  }
}

TEST(Calibration, ASteadyStraightDriveTellsNothingOfAGyroOrALeverArm) {
  sim::Scenario scenario = SquareBothWays();
  scenario.hardware.described.lidars.clear();
  scenario.hardware.described.fixes = {{{0.4, -0.2, 0}, 0.05}};
  scenario.hardware.fixes = {{}};
  scenario.steady = {0.5, 0, 0};
  calibration::Ride ride = RideOf(Record(scenario));
  std::erase_if(ride.path, [](const TrackPoint& point) { return point.pose.x < 2; });
  EXPECT_FALSE(calibration::FitGyroScale({}, {&ride, 1}));
  const auto [x_m, y_m, offset_s] = calibration::FitFixSensor({}, 0, {&ride, 1});
  EXPECT_FALSE(x_m || y_m || offset_s);
}

TEST(Calibration, TheLinearMatrixIsThatOfTheTrueWheels) {
  const sim::Scenario scenario = SquareBothWays();
  const Trip trip = TripOf(Record(scenario));
  const std::vector<Twist2> matrix =
      Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1})).matrix;
  const Drive& drive = scenario.hardware.drive;
  ASSERT_EQ(matrix.size(), 2);
  for (const int wheel : {0, 1}) {
    EXPECT_NEAR(matrix[wheel].x, drive.wheel_radius_m[wheel] / 2, 2e-4);
    EXPECT_NEAR(matrix[wheel].yaw, (2 * wheel - 1) * drive.wheel_radius_m[wheel] / drive.track_m,
                5e-4);
  }
}

TEST(Calibration, ABareCorridorDoesNotConfirmTheNominalWheels) {
  sim::Scenario scenario = SquareBothWays();
  scenario.route = {{60, 0, 0}};
  scenario.drive_s = 40;
  scenario.world = {};
  scenario.world.AddBox({0, 0, 0}, 200, 2);
  const Robot& nominal = scenario.hardware.described;
  const Trip trip = MappedTrip(Record(scenario), nominal);
  EXPECT_TRUE(Fails(calibration::Calibrate(nominal, {&trip, 1}, {.lidar = 0}).status(),
                    "too little motion"));
}

TEST(Calibration, RoomsOutweighTheBareCorridorsBetweenThem) {
  sim::Scenario scenario = sim::Corridors(DriveType::kDifferential, 1);
  scenario.hardware.drive = SquareBothWays().hardware.drive;
  const Robot& nominal = scenario.hardware.described;
  const Trip trip = MappedTrip(Record(scenario), nominal);
  const calibration::Fit fit =
      Value(calibration::Calibrate(nominal, {&trip, 1}, {.lidar = 0})).fits[0];
  EXPECT_LE(SystematicError(scenario.hardware.drive, fit.robot), 0.03);
}

// How far a localizer's own reckoning is off after the lidar has been dark from `dark` on.
double Drift(Localizer& localizer, const Recording& recording, Stamp dark) {
  const std::vector<PosePair> pairs = Compare(Play(localizer, recording.readings), recording, dark);
  return Distance(Between(pairs.front().estimate.pose, pairs.back().estimate.pose),
                  Between(pairs.front().reference, pairs.back().reference));
}

TEST_P(Seeded, ASessionLearnsItsErrorsAndDriftsLessInTheDark) {
  sim::Scenario scenario = SquareBothWays(GetParam());
  scenario.drive_s = 140;
  scenario.hardware.has_gyro = GetParam() % 2 == 0;
  const Stamp dark = 123 * kSecond;
  Recording recording = Record(scenario);
  recording.Remove(ReadingKind::kScan, dark);
  Localizer taught = OnMap(scenario);
  const double drift_m = Drift(taught, recording, dark);

  const LearnedCalibration learned = taught.calibration();
  const auto expect = [](const Uncertain& number, double truth, double tolerance) {
    EXPECT_NEAR(number.value, truth, std::min(tolerance, 3 * number.sigma));
  };
  const double forward = 0.0787 / 0.075 - 1;
  const double turn = 0.0787 / 0.075 * 0.4 / 0.4128 - 1;
  expect(learned.forward_scale_error, forward, 0.003);
  expect(learned.turn_scale_error, turn, 0.003);
  expect(learned.veer_rad_per_m, 0.0002 / 0.075 / 0.4128, 0.002);
  if (scenario.hardware.has_gyro)
    expect(learned.gyro_bias_rad_per_s, scenario.hardware.gyro_bias_rad_per_s, 5e-4);

  // The same blackout for a filter that starts with it, and so has learned nothing.
  std::erase_if(recording.readings, [](const Reading& r) { return r.stamp < dark; });
  Localizer untaught = WithoutMap(scenario);
  const double untaught_m = Drift(untaught, recording, dark);
  std::cout << "scale errors off by " << learned.forward_scale_error.value - forward << " and "
            << learned.turn_scale_error.value - turn << "; drift " << drift_m << " m against "
            << untaught_m << " m\n";
  EXPECT_LE(drift_m, untaught_m / 3);
}

TEST(Calibration, SlipsAreLeftOutAndTheNoiseIsFitted) {
  sim::Scenario scenario = SquareBothWays();
  scenario.hardware.described.lidars.clear();
  scenario.hardware.spins_per_s = 0.03;
  scenario.hardware.drive.wheel_variance_m2_per_m = 2e-6;
  const Trip trip = TripOf(Record(scenario));
  const auto result = Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1}));
  EXPECT_GT(result.slipped, 0);
  for (const calibration::Fit& fit : result.fits) {
    EXPECT_NEAR(fit.robot.drive->track_m, 0.4128, 4 * fit.sigmas.drive->track_m);
    EXPECT_LT(fit.sigmas.drive->track_m, 0.002);
    EXPECT_TRUE(Within(fit.robot.drive->wheel_variance_m2_per_m, 1e-6, 5e-6));
  }
}

TEST(Calibration, AStraightLineLeavesTheTrackNominal) {
  sim::Scenario scenario = SquareBothWays();
  scenario.hardware.described.lidars.clear();
  scenario.steady = {0.5, 0, 0};
  scenario.drive_s = 30;
  const Trip trip = TripOf(Record(scenario));
  const auto result = Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1}));
  ASSERT_EQ(result.undetermined.size(), 1);
  EXPECT_EQ(result.undetermined[0].name, "drive.track_m");
  EXPECT_EQ(result.fits[0].robot.drive->track_m, 0.4);
  EXPECT_NEAR(result.fits[0].robot.drive->wheel_radius_m[0], 0.0786, 1e-4);
  EXPECT_TRUE(
      Fails(calibration::Calibrate(scenario.hardware.described, {}).status(), "too little motion"));
}

}  // namespace
}  // namespace rumbo::test
