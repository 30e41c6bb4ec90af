#include "core/calibration/calibrator.h"
#include "core/geometry/matrices.h"
#include "core/input/defects.h"
#include "core/motion/wheel_odometry.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using enum DriveType;

Drive Described(DriveType type) { return *sim::TypicalHardware(type, 0).described.drive; }

TEST(Drives, SteeredOnesCircleThePointWhereTheirAxlesMeet) {
  for (const DriveType type : {kTricycle, kAckermann}) {
    Drive drive = Described(type);
    drive.steering_offset_rad = 0.1;
    const Twist2 travel = ForwardKinematics(drive, {2, 2}, 0.4);
    EXPECT_NEAR(travel.x / travel.yaw, drive.wheelbase_m / std::tan(0.5), 1e-12);
    const double measured_m =
        type == kTricycle ? Norm(travel.x, travel.yaw * drive.wheelbase_m) : travel.x;
    EXPECT_NEAR(measured_m, 2, 1e-12);
    for (const Twist2& wanted : {travel, travel * -1}) {
      const Twist2 again = ModelOf(type).Forward(drive, ModelOf(type).Inverse(drive, wanted));
      EXPECT_LT(ToVector(again - wanted).norm(), 1e-12);
    }
  }
}

TEST(Drives, TheVeerOfASteeredOneIsItsSteeringOffset) {
  for (const DriveType type : {kTricycle, kAckermann}) {
    const Drive drive = Described(type);
    Drive nudged = drive;
    nudged.steering_offset_rad = 1e-7 * drive.wheelbase_m;
    const WheelTravel wheels = {{0.7, 0.9}, -0.5};
    const DriveModel& model = ModelOf(type);
    const Twist2 numerical = (model.Forward(nudged, wheels) - model.Forward(drive, wheels)) * 1e7;
    EXPECT_LT(ToVector(numerical - *model.ByVeer(drive, wheels)).norm(), 1e-6);
  }
}

TEST(Drives, FourCountsOfASkidSteerAndOneOfACarAreTaken) {
  const Drive skid = Described(kSkidSteer);
  const double tick_m = MetresPerTick(skid, 0);
  const WheelTravel sides = TravelBetween({{65530, 0, 0, 0}, 4}, {{4, 20, 30, 40}, 4}, skid);
  EXPECT_NEAR(sides.rims_m[0], 20 * tick_m, 1e-12) << "each counter wraps by itself";
  EXPECT_NEAR(sides.rims_m[1], 30 * tick_m, 1e-12);
  const WheelTravel axle = TravelBetween({{0}, 1, 0.1}, {{50}, 1, 0.3}, Described(kAckermann));
  EXPECT_EQ(axle.rims_m, (PerWheel{50 * tick_m, 50 * tick_m}));
  EXPECT_NEAR(axle.steering_rad, 0.2, 1e-12);
}

TEST(Drives, ABadReadingOrDescriptionNamesItsField) {
  const auto defect = [](DriveType type, const Encoders& encoders) {
    const auto notice = FindDefect({kSecond, encoders}, {Described(type)});
    return std::string(notice ? notice->detail : "none");
  };
  EXPECT_EQ(defect(kTricycle, {{1}, 1, 3}), "none");
  EXPECT_TRUE(Contains(defect(kTricycle, {{1, 2}, 2, 0}), "encoders.ticks"));
  for (const std::string& text :
       {defect(kTricycle, {{1}, 1}), defect(kTricycle, {{1}, 1, NAN}),
        defect(kAckermann, {{1, 2}, 2, 1.5}), defect(kSkidSteer, {{1, 2}, 2, 0})})
    EXPECT_TRUE(Contains(text, "encoders.steering_rad"));
  Robot robot = {Described(kAckermann)};
  robot.drive->wheelbase_m = 0;
  EXPECT_TRUE(Fails(Validate(robot), "drive.wheelbase_m"));
  EXPECT_TRUE(Fails(Validate(Robot{.odometry = {.yaw_variance_rad2_per_m = -1}}),
                    "odometry.yaw_variance_rad2_per_m"));
}

TEST(Drives, TheNoiseOfReadyOdometryCanBeDescribed) {
  Localizer localizer({.odometry = {.yaw_variance_rad2_per_m = 0.02}}, nullptr, std::nullopt);
  for (int step = 0; step <= 100; ++step)
    localizer.Add({kSecond + step * 100 * kMillisecond, OdometryPose{{0.05 * step, 0, 0}}});
  EXPECT_NEAR(localizer.estimate().covariance.yawyaw, 5 * 0.02, 0.015);
}

class NewDrive : public testing::TestWithParam<DriveType> {};
INSTANTIATE_TEST_SUITE_P(Drives, NewDrive, testing::Values(kTricycle, kAckermann, kSkidSteer),
                         [](const auto& drive) { return std::string(Name(drive.param)); });

TEST_P(NewDrive, IsLearnedOnlineAndNeverBlamed) {
  for (int seed = 0; seed < 6; ++seed) {
    sim::Scenario scenario = ShortDrive(100, GetParam(), seed);
    scenario.hardware.has_gyro = seed % 2 == 0;
    Drive& real = scenario.hardware.drive;
    const Drive& told = *scenario.hardware.described.drive;
    if (TraitsOf(real.type).is_steered) real.steering_offset_rad = seed < 3 ? 0.06 : -0.04;
    Localizer localizer = OnMap(scenario);
    for (const Reading& reading : Record(scenario).readings) {
      const auto notice = localizer.Add(reading);
      EXPECT_FALSE(notice) << seed << notice->detail;
    }
    const LearnedCalibration learned = localizer.calibration();
    const DriveModel& model = ModelOf(real.type);
    EXPECT_NEAR((1 + learned.forward_scale_error.value) / (1 + learned.turn_scale_error.value),
                model.Lever(real) / model.Lever(told), 0.06)
        << seed;
    if (TraitsOf(real.type).is_steered) {
      EXPECT_NEAR(learned.veer_rad_per_m.value * real.wheelbase_m, real.steering_offset_rad, 0.005)
          << seed;
    }
  }
}

TEST_P(NewDrive, IsCalibratedByEitherMethod) {
  sim::Scenario scenario = ShortDrive(150, GetParam(), 2);
  scenario.route = {{4, 0, 0}, {4, 4, 0}, {0, 4, 0}, {0, -4, 0}, {-4, -4, 0}, {-4, 0, 0}};
  scenario.start = {};
  scenario.hardware.described.lidars.clear();
  const Recording recording = Record(scenario);
  calibration::Trip trip = {.poses = recording.truth};
  std::ranges::copy_if(
      recording.readings, std::back_inserter(trip.wheels),
      [](const Reading& reading) { return reading.kind() == ReadingKind::kEncoders; });
  const auto result = Value(calibration::Calibrate(scenario.hardware.described, {&trip, 1}));
  EXPECT_TRUE(result.undetermined.empty()) << result.undetermined[0].name;
  const Drive& real = scenario.hardware.drive;
  const auto mean_radius_m = [](const Drive& drive) {
    return (drive.wheel_radius_m.front() + drive.wheel_radius_m.back()) / 2;
  };
  const DriveModel& model = ModelOf(real.type);
  for (const calibration::Fit& fit : result.fits) {
    const Drive& fitted = *fit.robot.drive;
    EXPECT_NEAR(mean_radius_m(fitted) / mean_radius_m(real), 1, 0.004);
    EXPECT_NEAR(model.Lever(fitted) / model.Lever(real), 1, real.type == kSkidSteer ? 0.04 : 0.01);
    EXPECT_NEAR(fitted.steering_offset_rad, real.steering_offset_rad, 0.003);
  }
}

}  // namespace
}  // namespace rumbo::test
