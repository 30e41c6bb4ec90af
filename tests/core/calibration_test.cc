#include "core/calibration/calibrator.h"
#include "core/calibration/parameters.h"
#include "core/mapping/mapper.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using calibration::Trip;

// On a clean hard floor, where a wheel's travel is off by 0.45 mm after a metre.
sim::Scenario SquareBothWays() {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{4, 0, kPi / 2},
                                      {4, 4, kPi},
                                      {0, 4, -kPi / 2},
                                      {0, 0, kPi / 2},
                                      {0, 4, 0},
                                      {4, 4, -kPi / 2},
                                      {4, 0, kPi},
                                      {}},
                            .drive_s = 120};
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
    if (reading.kind() == ReadingKind::kEncoders) trip.encoders.push_back(reading);
  }
  return trip;
}

// Where a robot's odometry ends when it really drives 10 m straight.
double SystematicError(const Drive& actual, const Robot& believed) {
  const Vector3 travel = calibration::CorrectionOf(actual, *believed.drive) * Vector3(10, 0, 0);
  return Distance(Exp(ToTwist(travel)), {10, 0, 0});
}

TEST(Calibration, ScansAloneGiveTheWheelsAndTheMount) {
  const sim::Scenario scenario = SquareBothWays();
  const Recording recording = Record(scenario);
  Robot nominal = scenario.hardware.described;
  nominal.lidars[0].robot_from_lidar = {0.12, 0.02, 0.03};
  mapping::Mapper mapper(nominal);
  for (const Reading& reading : recording.readings) {
    if (reading.kind() == ReadingKind::kScan) mapper.Add(reading);
  }
  Trip trip = TripOf(recording);
  trip.poses = Value(mapper.Finish()).trajectory;
  for (TrackPoint& point : trip.poses) point.pose = point.pose * nominal.lidars[0].robot_from_lidar;

  const auto result = Value(calibration::Calibrate(nominal, {&trip, 1}, true));
  EXPECT_GT(SystematicError(scenario.hardware.drive, nominal), 0.45);
  for (const calibration::Fit& fit : result.fits) {
    const double error_m = SystematicError(scenario.hardware.drive, fit.robot);
    std::cout << "systematic error over 10 m: " << error_m << " m\n";
    EXPECT_LE(error_m, 0.03);
    EXPECT_TRUE(Near(fit.robot.lidars[0].robot_from_lidar, {0.15, 0, 0}, 0.01, 0.003));
  }
}

TEST(Calibration, SlipsAreLeftOutAndTheNoiseIsFitted) {
  sim::Scenario scenario = SquareBothWays();
  scenario.hardware.described.lidars.clear();
  scenario.hardware.spins_per_s = 0.03;
  scenario.hardware.drive.wheel_variance_m2_per_m = 2e-6;
  const Trip trip = TripOf(Record(scenario));
  const auto result = Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1}, false));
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
  const auto result = Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1}, false));
  ASSERT_EQ(result.undetermined.size(), 1);
  EXPECT_EQ(result.undetermined[0].name, "drive.track_m");
  EXPECT_EQ(result.fits[0].robot.drive->track_m, 0.4);
  EXPECT_NEAR(result.fits[0].robot.drive->wheel_radius_m[0], 0.0786, 1e-4);
  EXPECT_TRUE(Fails(calibration::Calibrate(scenario.hardware.described, {}, false).status(),
                    "too little motion"));
}

}  // namespace
}  // namespace rumbo::test
