#include "core/scan/cloud_slicer.h"

#include <iostream>

#include "tests/support/expect.h"
#include "tests/support/rings.h"

namespace rumbo::test {
namespace {

TEST(CloudSlicer, GivesWhatALevelLidarWouldSeeAtEachBeamsTime) {
  sim::World room;
  room.AddBox({1, 0.5, 0.3}, 12, 9);
  const Recording spinning = {.truth = {{kSecond, {0, 0, 0}}, {2 * kSecond, {1, 0, 1.5}}}};
  const RingLidar lidar;
  Random random(1);
  const Reading reading =
      CloudSlicer().Slice(kSecond, lidar.Sweep(room, spinning, kSecond, random), lidar.mount);
  const Scan& scan = std::get<Scan>(reading.data);
  EXPECT_TRUE(scan.intensities.empty());
  double sum_m = 0;
  double squares_m2 = 0;
  for (int i = 0; i < CloudSlicer::kBeams; ++i) {
    const Pose2 ray = spinning.TruthAt(reading.stamp + FromSeconds(i * scan.time_increment_s)) *
                      Flattened(lidar.mount) *
                      Pose2{0, 0, scan.angle_min_rad + i * scan.angle_increment_rad};
    const double error_m = std::clamp(scan.ranges_m[i] - room.Cast(ray), -0.1, 0.1);
    sum_m += error_m / CloudSlicer::kBeams;
    squares_m2 += Square(error_m) / CloudSlicer::kBeams;
  }
  EXPECT_NEAR(sum_m, 0, 0.003) << "the nearest of several noisy points would be short";
  EXPECT_LT(std::sqrt(squares_m2), 0.015);
}

// As a Livox Mid-360 does.
TEST(CloudSlicer, ASensorThatTurnsManyTimesInACloudIsNotTakenToTurnOnce) {
  sim::Scenario scenario = ShortDrive(20, DriveType::kDifferential, 3);
  scenario.hardware.described.lidars.clear();
  const Recording wheels = Record(scenario);
  const RingLidar lidar = {.columns = 701, .turns = 17.6};
  Recording recording = {.truth = wheels.truth};
  CloudSlicer slicer;
  Random random(1);
  for (Stamp next = 1030 * kMillisecond; const Reading& reading : wheels.readings) {
    recording.readings.push_back(reading);
    if (reading.stamp < next + 100 * kMillisecond) continue;
    recording.readings.push_back(
        slicer.Slice(next, lidar.Sweep(scenario.world, wheels, next, random), lidar.mount));
    next += 100 * kMillisecond;
  }
  scenario.hardware.described.lidars = {{Flattened(lidar.mount)}};
  const Evaluation result = Score(OnMap(scenario), recording);
  std::cout << "RMSE " << result.position_m.rms << " m\n";
  EXPECT_LT(result.position_m.rms, 0.012);
  EXPECT_GT(result.tracking, 0.98);
}

TEST(CloudSlicer, TakesADepthCamerasOpticalFrameAndKeepsTheBrightest) {
  Eigen::Isometry3d mount(Eigen::Translation3d(0.3, 0, 0.5));
  mount.linear() << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  const std::vector<CloudPoint> points = {{0, 0, 2, 5},   {0, -0.5, 2, 90}, {0, 0, 4, 200},
                                          {0, 0.5, 1, 7}, {0, -1.2, 1, 7},  {0, 0, 0},
                                          {NAN, 0, 1}};
  const Reading reading = CloudSlicer().Slice(kSecond, points, mount);
  const Scan& scan = std::get<Scan>(reading.data);
  EXPECT_EQ(reading.stamp, kSecond);
  EXPECT_EQ(std::ranges::count(scan.ranges_m, 0), CloudSlicer::kBeams - 1);
  const auto beam = std::ranges::max_element(scan.ranges_m) - scan.ranges_m.begin();
  const double angle = scan.angle_min_rad + static_cast<double>(beam) * scan.angle_increment_rad;
  const Pose2 end = Flattened(mount) * Pose2{0, 0, angle} * Pose2{scan.ranges_m[beam], 0, 0};
  EXPECT_TRUE(Near(end, {2.3, 0, 0}, 1e-5, 1e-5));
  EXPECT_EQ(scan.intensities[beam], 90);
}

}  // namespace
}  // namespace rumbo::test
