#include <cstdio>

#include "core/geometry/matrices.h"
#include "core/map/prepared_map.h"
#include "sim/corridors.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

TEST(ScanOdometry, InABareCorridorTheWheelsKeepTheDistanceAndTheScansTheHeading) {
  constexpr double kAngle = 0.4;
  constexpr int kCorridors = 20;
  Vector2 fused = Vector2::Zero();  // Mean squared errors along the corridor, and of heading.
  Vector2 wheels = Vector2::Zero();
  for (int seed = 0; seed < kCorridors; ++seed) {
    const Pose2 start = {0, 0, kAngle};
    sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, seed),
                              .start = start,
                              .route = {start * Pose2{45, 0, 0}},
                              .drive_s = 50.4,
                              .seed = static_cast<std::uint64_t>(seed)};
    scenario.world.AddBox(start, 200, 2);
    scenario.hardware.has_gyro = false;
    const Recording recording = Record(scenario);
    ASSERT_NEAR(Distance(recording.truth.back().pose, start), 40, 2);
    const auto end = [&](Sources sources, Vector2& squares) {
      Localizer localizer = WithoutMap(scenario, {.sources = sources});
      const Estimate last = Play(localizer, recording.readings).back();
      const Pose2 error = Between(start, last.map_from_robot);
      const Pose2 truth = Between(start, recording.truth.back().pose);
      squares += Vector2(Square(error.x - truth.x), Square(error.yaw - truth.yaw)) / kCorridors;
      return Matrix3(Rotation(-kAngle) * ToMatrix(last.covariance) * Rotation(kAngle));
    };
    end(Sources::kOdometry, wheels);
    const Matrix3 covariance = end(Sources::kFused, fused);
    EXPECT_GT(covariance(0, 0), 9 * covariance(1, 1)) << seed;
    EXPECT_LT(std::abs(covariance(0, 1)), 0.05 * covariance(0, 0)) << seed;
  }
  std::printf("along %.3f m against the wheels' %.3f; heading %.4f rad against %.4f\n",
              std::sqrt(fused[0]), std::sqrt(wheels[0]), std::sqrt(fused[1]), std::sqrt(wheels[1]));
  EXPECT_LE(fused[0], wheels[0]);
  EXPECT_LT(fused[1], wheels[1] / 100);
}

TEST(ScanOdometry, TheCovarianceCoversTheErrorWithoutAMap) {
  std::vector<PosePair> pairs;
  for (int seed = 0; seed < 20; ++seed) {
    const sim::Scenario scenario = seed % 2 == 0 ? ShortDrive(40, DriveType::kMecanum, seed / 2)
                                                 : sim::Corridors(DriveType::kDifferential, seed);
    const Recording recording = Record(scenario);
    Localizer localizer = WithoutMap(scenario);
    const auto run = Compare(Play(localizer, recording.readings), recording, 5 * kSecond);
    for (std::size_t i = 0; i < run.size(); i += run.size() / 100) pairs.push_back(run[i]);
  }
  const Evaluation result = Evaluate(pairs);
  std::printf("RMSE %.3f m, mean NEES %.2f\n", result.position_m.rms, result.pose_nees.mean);
  EXPECT_TRUE(Within(result.pose_nees.mean, 0.5, 4.5));
}

TEST(ScanOdometry, EachSourceAloneAndEachOptionCarriesTheRobot) {
  const sim::Scenario scenario = ShortDrive(25);
  Recording recording = Record(scenario);
  const auto error = [&](const LocalizerOptions& options) {
    return Score(WithoutMap(scenario, options), recording).position_m.max;
  };
  EXPECT_LT(error({}), 0.05);
  EXPECT_LT(error({.icp = {IcpMetric::kPointToPoint, IcpCovariance::kHessian}}), 0.2);
  const double icp_only = error({.sources = Sources::kIcp});
  const double odometry_only = error({.sources = Sources::kOdometry});
  EXPECT_LT(icp_only, 0.15);

  Recording no_scans = recording;
  no_scans.Remove(ReadingKind::kScan);
  EXPECT_EQ(Score(WithoutMap(scenario), no_scans).position_m.max, odometry_only);
  recording.Remove(ReadingKind::kEncoders);
  recording.Remove(ReadingKind::kImu);
  EXPECT_LT(error({}), 0.15) << "a lidar and nothing else";
}

TEST(ScanOdometry, TwoLidarsThatShareNoViewBothHelp) {
  sim::Scenario scenario = ShortDrive(25);
  scenario.hardware.lidars[0].field_of_view_rad = 2;
  scenario.hardware.described.lidars.push_back({.robot_from_lidar = {-0.3, 0, kPi}});
  EXPECT_LT(Score(WithoutMap(scenario), Record(scenario)).position_m.max, 0.1);
}

TEST(ScanOdometry, AFailedMatchIsSkippedWithANotice) {
  const sim::Scenario scenario = ShortDrive();
  Recording recording = Record(scenario);
  Localizer localizer = WithoutMap(scenario);
  int scans = 0;
  int failed = 0;
  for (Reading& reading : recording.readings) {
    if (auto* scan = std::get_if<Scan>(&reading.data); scan != nullptr && ++scans % 30 == 0) {
      scan->ranges_m.assign(360, 0.4F);
    }
    const auto notice = localizer.Add(reading);
    failed += notice && notice->reason == NoticeReason::kMatchFailed && !notice->dropped() ? 1 : 0;
  }
  EXPECT_EQ(failed, scans / 30);
  EXPECT_TRUE(Near(localizer.estimate().map_from_robot, recording.truth.back().pose, 0.03, 0.005));
}

TEST(ScanOdometry, CarriesTheRobotOffTheEdgeOfItsMapAndBack) {
  sim::Scenario scenario = ShortDrive(60, DriveType::kDifferential, 0);
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].range_max_m = 6;
  scenario.hardware.spins_per_s = 0.2;
  Map west = scenario.MakeMap();
  OccupancyGrid& grid = *west.grid;
  for (int y = 0; y < grid.height; ++y) {
    std::fill_n(&grid.cells[grid.Index(grid.width / 2, y)], grid.width - grid.width / 2,
                Cell::kUnknown);
  }
  const Recording recording = Record(scenario);
  Localizer localizer(scenario.hardware.described, std::make_shared<PreparedMap>(west),
                      PoseReset{scenario.start});
  const std::vector<Estimate> estimates = Play(localizer, recording.readings);
  EXPECT_LT(Evaluate(Compare(estimates, recording)).position_m.max, 0.1);
  EXPECT_EQ(std::ranges::count(estimates, TrackingStatus::kLost, &Estimate::status), 0);
  EXPECT_GT(std::ranges::count(estimates, TrackingStatus::kDeadReckoning, &Estimate::status), 500);
  EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
}

TEST(ScanOdometry, LateScansAndSavedStatesChangeNothing) {
  const sim::Scenario scenario = ShortDrive(4);
  std::vector<Reading> readings = Record(scenario).readings;
  Localizer in_order = WithoutMap(scenario);
  Play(in_order, readings);
  for (auto it = readings.begin(); readings.end() - it > 40; it += 40) std::reverse(it, it + 40);
  Localizer other = WithoutMap(scenario);
  for (std::size_t i = 0; i < readings.size(); ++i) {
    if (i % 50 == 0) other = Localizer::Restore(scenario.hardware.described, nullptr, other.Save());
    other.Add(readings[i]);
  }
  EXPECT_TRUE(other.Save() == in_order.Save());
}

}  // namespace
}  // namespace rumbo::test
