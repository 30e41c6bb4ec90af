#include "core/scan/cloud_slicer.h"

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
